import { dirname, sep } from 'node:path';
import type { ColumnSpec } from '../../schemas/column-types.js';
import { Turns } from '../../src/async.js';
import type { Column } from '../../src/columns/column.js';
import type { KnownPage, Page } from '../../src/page.js';
import { isForeign, isKnown } from '../../src/page.js';
import type { Hold, Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { readRows, scanSql } from '../duckdb/pages.js';
import { checkPage } from '../parquet/check-page.js';
import { compareFooter, PageChecks } from './page-checks.js';
import { blaming, failedChecksum } from './page-errors.js';
import type { PageSource, ScanWriter } from './page-source.js';

/** The pages of one of our own tables, including any that another engine has put into it. */
export class OwnPages implements PageSource {
  readonly mayRewriteFiles = false;
  private readonly storage: Storage;
  private readonly engine: Engine;
  private readonly checks = new PageChecks((page) => this.localPathOf(page));

  constructor(storage: Storage, engine: Engine) {
    this.storage = storage;
    this.engine = engine;
  }

  get isRemote(): boolean {
    return this.storage.isRemote;
  }

  get folder(): string {
    return dirname(this.storage.localPathOf('any')) + sep;
  }

  async open(columns: readonly ColumnSpec[], pages: readonly Page[], hold?: Hold): Promise<ScanWriter> {
    const keys = pages.map(({ key }) => key);
    const paths = new Map((await this.storage.localPaths(keys, hold)).map((path, at) => [pages[at], path]));
    const pathOf = (page: Page) => String(paths.get(page));
    const ownScan = (some: readonly KnownPage[]) => scanSql(columns, some.map(pathOf), haveExactly(some, columns));
    if (!pages.some(isForeign)) return (some) => ownScan(some.filter(isKnown));

    const foreignScan = await this.openForeign(columns, pages.filter(isForeign), pathOf);
    return (some) => `(${ownScan(some.filter(isKnown))}) UNION ALL (${foreignScan(some.filter(isForeign))})`;
  }

  check(columns: readonly ColumnSpec[], pages: readonly Page[], signal?: AbortSignal): Promise<void> {
    return this.checks.check(columns, pages, signal);
  }

  async readColumns(columns: readonly ColumnSpec[], page: Page): Promise<readonly Column[]> {
    return (await this.withSelect(columns, page, (select) => readRows(this.engine, select, columns))).columns;
  }

  localPathOf({ key }: Page): string {
    return this.storage.localPathOf(key);
  }

  remedyFor({ key }: Page): string {
    return `A page is missing or damaged: ${key}. Restore it from a backup.`;
  }

  async close(): Promise<void> {}

  /**
   * Gives `read` the pages' files once they have passed their checksums in full. Without that check, a merge would copy
   * damage into a new page whose own checksums are right.
   */
  async withFiles<Result>(pages: readonly Page[], read: (paths: string[]) => Promise<Result>): Promise<Result> {
    const paths = await blaming(pages, () => this.storage.localPaths(pages.map(({ key }) => key)));
    const turns = new Turns();
    for (const [at, page] of pages.entries()) {
      if (page.checksum === undefined) continue;
      if (turns.isOver) await turns.next();
      if ((await blaming([page], async () => checkPage(paths[at], page))) === 'damaged') throw failedChecksum(page);
    }
    return blaming(pages, () => read(paths));
  }

  /** Like `withFiles`, but gives `read` a SELECT of these columns over one page, whoever wrote it. */
  withSelect<Result>(
    columns: readonly ColumnSpec[],
    page: Page,
    read: (select: string) => Promise<Result>,
  ): Promise<Result> {
    return this.withFiles([page], async ([path]) =>
      read(
        page.schema ? scanSql(columns, [path], false) : (await this.openForeign(columns, [page], () => path))([page]),
      ),
    );
  }

  /** Throws if the page's size or footer differs from the log's. Its error says more than a failed checksum does. */
  checkFooter(page: Page): Promise<void> {
    return blaming([page], async () => compareFooter((await this.storage.localPaths([page.key]))[0], page));
  }

  private async openForeign(columns: readonly ColumnSpec[], pages: readonly Page[], pathOf: (page: Page) => string) {
    return (await import('./foreign-pages.js')).openForeignPages(this.engine, columns, pages, pathOf);
  }
}

function haveExactly(pages: readonly KnownPage[], columns: readonly ColumnSpec[]): boolean {
  const schemas = new Set(pages.map(({ schema }) => schema));
  return [...schemas].every((schema) => schema.columns.length === columns.length && schema.isPrefixOf(columns));
}
