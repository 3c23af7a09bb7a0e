import type { Layout } from '../../src/definition.js';
import { ProteusError } from '../../src/errors.js';
import type { Page, Snapshot } from '../../src/snapshot.js';
import { type Action, type Add, type MetaData, PROTOCOL, type Protocol, type Remove, type Txn } from './actions.js';
import { layoutFrom } from './metadata.js';
import { pageOf } from './page-actions.js';

/** A position that is a time: every file that was removed before it has been deleted, and can be forgotten. */
export const DELETED_BEFORE = 'proteus/deleted-before';

/** What the commits so far add up to. */
export class LogState {
  version = -1;
  protocol: Protocol = PROTOCOL;
  metaData: MetaData | undefined;
  private readonly location: string;
  private layout: Layout | undefined;
  private readonly live = new Map<string, { add: Add; page: Page }>();
  private readonly removed = new Map<string, Remove>();
  private readonly txns = new Map<string, Txn>();
  private current: Snapshot | undefined;

  constructor(location: string) {
    this.location = location;
  }

  /** Applies a commit, or a checkpoint to an empty state. If it throws, nothing has changed. */
  apply(version: number, actions: readonly Action[]): void {
    const protocol = actions.find((action) => action.protocol)?.protocol ?? this.protocol;
    if (protocol.minReaderVersion > PROTOCOL.minReaderVersion) throw this.tooNew('read', protocol.readerFeatures);
    const metaData = actions.find((action) => action.metaData)?.metaData;
    const layout = metaData ? layoutFrom(metaData, this.location) : this.layout;
    if (!layout) throw new Error('it has no metaData action');
    const added = actions.flatMap(({ add }) => (add ? [{ add, page: pageOf(add, layout.columns) }] : []));

    for (const { remove, txn } of actions) {
      if (txn) this.txns.set(txn.appId, txn);
      if (!remove) continue;
      this.live.delete(decodeURIComponent(remove.path));
      this.removed.set(decodeURIComponent(remove.path), remove);
    }
    const deletedBefore = actions.find(({ txn }) => txn?.appId === DELETED_BEFORE)?.txn?.version;
    if (deletedBefore !== undefined && this.version >= 0) {
      for (const [key, removedAt] of this.removals()) if (removedAt < deletedBefore) this.removed.delete(key);
    }
    for (const entry of added) {
      this.live.set(entry.page.key, entry);
      this.removed.delete(entry.page.key);
    }
    [this.version, this.protocol, this.metaData, this.layout] = [version, protocol, metaData ?? this.metaData, layout];
    this.current = undefined;
  }

  assertWritable(): void {
    if (this.protocol.minWriterVersion > PROTOCOL.minWriterVersion)
      throw this.tooNew('write', this.protocol.writerFeatures);
  }

  get snapshot(): Snapshot {
    if (!this.layout) throw new Error('No commit has been applied.');
    this.current ??= {
      version: this.version,
      layout: this.layout,
      pages: Array.from(this.live.values(), ({ page }) => page),
    };
    return this.current;
  }

  isLive(key: string): boolean {
    return this.live.has(key);
  }

  isRemoved(key: string): boolean {
    return this.removed.has(key);
  }

  removals(): Map<string, number> {
    return new Map(Array.from(this.removed, ([key, { deletionTimestamp }]) => [key, deletionTimestamp ?? 0]));
  }

  positionOf(source: string): number | undefined {
    return this.txns.get(source)?.version;
  }

  positionsUnder(prefix: string): Map<string, number> {
    const positions = new Map<string, number>();
    for (const [source, { version }] of this.txns) if (source.startsWith(prefix)) positions.set(source, version);
    return positions;
  }

  /** The actions of a checkpoint. */
  actions(): Action[] {
    return [
      { protocol: this.protocol },
      { metaData: this.metaData },
      ...Array.from(this.txns.values(), (txn) => ({ txn })),
      ...Array.from(this.live.values(), ({ add }) => ({ add: { ...add, dataChange: false } })),
      ...Array.from(this.removed.values(), (remove) => ({ remove: { ...remove, dataChange: false } })),
    ];
  }

  private tooNew(verb: string, features: unknown): ProteusError {
    const named = Array.isArray(features) && features.length > 0 ? ` (${features.join(', ')})` : '';
    const message = `Cannot ${verb} ${this.location}: another engine has turned on Delta features${named} that proteus-pages lacks. Drop them with that engine.`;
    return new ProteusError('UNSUPPORTED', message);
  }
}
