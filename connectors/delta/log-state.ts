import { messageOf, ProteusError } from '../../src/errors.js';
import type { Page } from '../../src/page.js';
import type { Schema } from '../../src/schema/schema.js';
import type { Snapshot, TableRules } from '../../src/snapshot.js';
import { type Action, type Add, type MetaData, PROTOCOL, type Txn } from './actions.js';
import { isOwnCommit } from './commits.js';
import { schemaFrom } from './metadata.js';
import { pageOf, pageSchemasOf } from './page-actions.js';
import { DELETED_BEFORE, mayExpire, positionIn, txnOf } from './positions.js';
import { rulesOf } from './properties.js';
import { checkReaderFeatures } from './reader-features.js';
import { Replay } from './replay.js';
import { checkWriterFeatures } from './writer-features.js';

/** The schema and rules that one `metaData` action gives, parsed once. */
interface Meaning {
  readonly metaData: MetaData;
  readonly schema: Schema;
  readonly rules: TableRules;
  readonly pageSchemas: ReturnType<typeof pageSchemasOf>;
}

/** One of our tables' logs, as pages and positions. A version is validated only when its snapshot is asked for. */
export class LogState extends Replay {
  /** The newest version up to which every RESTORE has been accounted for in the positions. */
  settledVersion = -1;
  /** Positions that the next commit must write, because the log has them wrong or could lose them. */
  private readonly corrections = new Map<string, Txn>();
  /** Gives each file the same page object in every snapshot, since loaded filters are cached by that object. */
  private readonly pages = new WeakMap<Add, Page>();
  private meaning: Meaning | undefined;
  private current: Snapshot | undefined;

  override apply(version: number, actions: readonly Action[]): void {
    const isCheckpoint = this.version < 0;
    super.apply(version, actions);
    if (isOwnCommit(actions)) this.settledVersion = version;
    for (const { txn } of actions) {
      if (!txn) continue;
      if (mayExpire(txn)) this.corrections.set(txn.appId, txnOf(txn.appId, positionIn(txn)));
      else this.corrections.delete(txn.appId);
      if (txn.appId === DELETED_BEFORE && !isCheckpoint) this.forgetRemovalsBefore(txn.version);
    }
    this.current = undefined;
  }

  /** Throws if another engine has left the table in a state that we cannot read. */
  get snapshot(): Snapshot {
    try {
      this.current ??= this.makeSnapshot();
      return this.current;
    } catch (error) {
      if (error instanceof ProteusError) throw error;
      const message = `Cannot read version ${this.version} of the log of ${this.location}: ${messageOf(error)}. Restore the log from a backup.`;
      throw new ProteusError('TABLE_DAMAGED', message, { cause: error });
    }
  }

  assertWritable(): void {
    checkWriterFeatures(this.protocol ?? PROTOCOL, this.understand().metaData, this.location);
  }

  removals(): Map<string, number> {
    return new Map(Array.from(this.removed, ([key, { deletionTimestamp }]) => [key, deletionTimestamp ?? 0]));
  }

  positionOf(source: string): number | undefined {
    return positionIn(this.corrections.get(source) ?? this.txns.get(source));
  }

  positionsUnder(prefix: string): Map<string, number> {
    const positions = new Map<string, number>();
    for (const source of this.txns.keys()) {
      const position = source.startsWith(prefix) ? this.positionOf(source) : undefined;
      if (position !== undefined) positions.set(source, position);
    }
    return positions;
  }

  /** Overrides a position that the log has wrong. The new one applies at once, and the next commit writes it. */
  correctPosition(source: string, position: number | undefined): void {
    if (position !== this.positionOf(source)) this.corrections.set(source, txnOf(source, position));
  }

  pendingCorrections(): Txn[] {
    return [...this.corrections.values()];
  }

  /** The actions of a checkpoint. */
  actions(): Action[] {
    return [
      { protocol: this.protocol ?? PROTOCOL },
      { metaData: this.metaData },
      ...Array.from(this.txns.values(), (txn) => ({ txn })),
      ...Array.from(this.live.values(), (add) => ({ add: { ...add, dataChange: false } })),
      ...Array.from(this.removed.values(), (remove) => ({ remove: { ...remove, dataChange: false } })),
    ];
  }

  private forgetRemovalsBefore(timeMs: number): void {
    for (const [key, removedAt] of this.removals()) if (removedAt < timeMs) this.removed.delete(key);
  }

  private makeSnapshot(): Snapshot {
    const { metaData, schema, rules, pageSchemas } = this.understand();
    checkReaderFeatures(this.protocol ?? PROTOCOL, metaData, this.location);
    const pages: Page[] = [];
    for (const [key, add] of this.live) {
      let page = this.pages.get(add);
      if (!page) {
        page = pageOf(key, add, pageSchemas);
        this.pages.set(add, page);
      }
      pages.push(page);
    }
    return { version: this.version, schema, pages, rules };
  }

  private understand(): Meaning {
    const { metaData, meaning: last } = this;
    if (!metaData) throw new Error('it has no metaData action');
    if (last?.metaData === metaData) return last;
    const schema = schemaFrom(metaData, this.location);
    this.meaning = { metaData, schema, rules: rulesOf(metaData), pageSchemas: pageSchemasOf(schema) };
    return this.meaning;
  }
}
