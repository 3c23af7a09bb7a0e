import type { Action, Add, MetaData, Protocol, Remove, Txn } from './actions.js';
import { keyOfPath } from './paths.js';

/**
 * The state that a Delta log's actions add up to, whichever engine wrote them. It checks no feature or schema, since a
 * table that we cannot use at one version may be usable again at the next.
 */
export class Replay {
  version = -1;
  protocol: Protocol | undefined;
  metaData: MetaData | undefined;
  /** The table's files by storage key, in the order in which they were added. */
  readonly live = new Map<string, Add>();
  readonly removed = new Map<string, Remove>();
  readonly txns = new Map<string, Txn>();
  readonly location: string;

  constructor(location: string) {
    this.location = location;
  }

  /** Applies a commit, or a checkpoint to an empty replay. If it throws, nothing has changed. */
  apply(version: number, actions: readonly Action[]): void {
    const keys = actions.map(({ add, remove }) => keyOfPath((add ?? remove)?.path ?? '', this.location));
    // Removals go first, because a commit that changes a file's deletion vector both removes and adds its path.
    for (const [at, { remove }] of actions.entries()) {
      if (!remove) continue;
      this.live.delete(keys[at]);
      this.removed.set(keys[at], remove);
    }
    for (const [at, { add, txn, protocol, metaData }] of actions.entries()) {
      if (add) {
        this.live.set(keys[at], add);
        this.removed.delete(keys[at]);
      }
      if (txn) this.txns.set(txn.appId, txn);
      this.protocol = protocol ?? this.protocol;
      this.metaData = metaData ?? this.metaData;
    }
    this.version = version;
  }
}
