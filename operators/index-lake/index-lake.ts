/** Gives the files of someone else's table true bounds and filters. It only ever reads that table. */
import { randomUUID } from 'node:crypto';
import { readRows } from '../../connectors/duckdb/pages.js';
import { writeAttachment } from '../../connectors/lake/attachment-file.js';
import { type IndexedLake, unreadable } from '../../connectors/lake/indexed-lake.js';
import { lakeScanSql } from '../../connectors/lake/lake-sql.js';
import { readSurveys, type Survey, surveyFile, writeSurveys } from '../../connectors/lake/surveys.js';
import { mapAhead } from '../../src/async.js';
import { FILTERS_FOLDER } from '../../src/indexes/filter-file.js';
import type { Index, Schema } from '../../src/schema/schema.js';
import type { Page } from '../../src/snapshot.js';
import { closeStore, openStore, type Site, type Store } from '../store.js';
import { type AttachOptions, attach } from './attach.js';

export interface IndexOptions extends AttachOptions {
  readonly onProgress?: (filesDone: number, filesTotal: number) => void;
}

export interface IndexResult {
  /** What to give other commands as the table. */
  readonly table: string;
  readonly home: string;
  readonly schema: Schema;
  readonly filesTotal: number;
  /** Those that were new or rewritten, or lacked a filter. */
  readonly filesRead: number;
}

const FILES_IN_FLIGHT = 3;
/** A run that is stopped loses no more than this much of its work. */
const SAVE_MS = 30_000;

export async function indexLake(site: Site, options: IndexOptions = {}): Promise<IndexResult> {
  const { home, attachment } = await attach(site, options);
  const store = await openStore({ ...site, storage: home });
  try {
    const { lake } = store;
    if (!lake) throw new Error(`A table has been created in ${home.location} meanwhile.`);
    const { schema, pages } = lake.snapshot;
    const earlier = await readSurveys(home);
    const live = new Set(pages.map(({ key }) => key));
    const surveys = new Map([...earlier].filter(([key]) => live.has(key)));
    let [filesDone, filesRead, savedAt] = [0, 0, performance.now()];
    try {
      const work = (page: Page) => indexPage({ ...store, lake }, schema, page, surveys);
      for await (const isRead of mapAhead(pages, FILES_IN_FLIGHT, work)) {
        filesRead += Number(isRead);
        options.onProgress?.(++filesDone, pages.length);
        if (performance.now() - savedAt < SAVE_MS) continue;
        await writeSurveys(home, surveys);
        savedAt = performance.now();
      }
    } finally {
      // The survey first, since the new run is what has readers load it.
      await writeSurveys(home, surveys);
      await writeAttachment(home, { ...attachment, run: randomUUID() });
      if (filesRead > 0) await store.filters.announceRebuild();
    }
    await deleteUnusedFilters(store);
    const table = attachment.lake === undefined ? lake.files.location : home.location;
    return { table, home: home.location, schema, filesTotal: pages.length, filesRead };
  } finally {
    await closeStore(store);
  }
}

/** Returns whether the file had to be read. */
async function indexPage(
  { lake, filters, designer, engine }: Store & { lake: IndexedLake },
  schema: Schema,
  page: Page,
  surveys: Map<string, Survey>,
): Promise<boolean> {
  const due: Index[] = [];
  for (const index of schema.indexes) if (!(await filters.read(filters.of(schema, index), page))) due.push(index);
  if (page.bounds && due.length === 0) return false;

  const done = new AbortController();
  try {
    const [open] = await lake.openFiles([page], { byteCount: page.byteCount, until: done.signal });
    const blame = (error: unknown) => Promise.reject(unreadable(lake.files, open.file, error));
    if (!page.bounds) surveys.set(page.key, await surveyFile(engine, schema.columns, open).catch(blame));
    for (const index of due) {
      const specs = index.columns.map((column) => schema.columns[column]);
      const { columns } = await readRows(engine, lakeScanSql(specs, [open]), specs).catch(blame);
      await filters.write(filters.of(schema, index), page, await designer.build(schema, index, page, columns));
    }
    return true;
  } finally {
    done.abort();
  }
}

/** Those of files that have left the lake, and of indexes that were dropped. To delete one too many costs only scans. */
async function deleteUnusedFilters({ log, filters, storage }: Store): Promise<void> {
  const { schema, pages } = await log.refresh();
  const used = new Set(
    schema.indexes.flatMap((index) => pages.map((page) => filters.of(schema, index).files.keyOf(page))),
  );
  for await (const { key } of storage.walk(FILTERS_FOLDER))
    if (key.endsWith('.filter') && !used.has(key)) await storage.delete(key);
}
