/**
 * The idempotency keys that a table remembers. They are positions, so each is in the commit that holds its rows. A
 * position is never dropped from the log, so they go round a ring: `key/N` and `body/N` hold hashes, and `count` says
 * which slot is next.
 */
import { createHash } from 'node:crypto';
import type { PositionChange, TableReader } from '../../src/snapshot.js';

export const KEYS_PREFIX = 'proteus/idempotency/';
export const KEYS_REMEMBERED = 10_000;

export interface Fingerprint {
  readonly key: number;
  readonly body: number;
}

/** What a commit must hold to take the next slot, if it follows this version. */
export interface Claim {
  readonly version: number;
  readonly positions: readonly PositionChange[];
}

/** 53 bits each, which is what a position holds. Two keys that collide are refused, unless their bodies collide too. */
export function fingerprintOf(key: string, body: Buffer): Fingerprint {
  const hashOf = (content: string | Buffer) =>
    Number(createHash('sha256').update(content).digest().readBigUInt64BE() >> 11n);
  return { key: hashOf(key), body: hashOf(body) };
}

/** Answers as of the version that the log last saw. */
export class IdempotencyKeys {
  private readonly log: TableReader;
  private readonly slotCount: number;
  /** Taking a full ring from the log costs as much as a small batch, so it is kept until someone else commits. */
  private kept = { version: -1, positions: new Map<string, number>() };

  constructor(log: TableReader, slotCount = KEYS_REMEMBERED) {
    this.log = log;
    this.slotCount = slotCount;
  }

  /** Whether the key came before with the same body, with another, or not at all. */
  lookUp({ key, body }: Fingerprint): 'repeated' | 'keyReused' | undefined {
    const positions = this.positions();
    for (const [source, hash] of positions) {
      if (hash === key && source.startsWith(`${KEYS_PREFIX}key/`))
        return positions.get(source.replace('/key/', '/body/')) === body ? 'repeated' : 'keyReused';
    }
    return undefined;
  }

  claim({ key, body }: Fingerprint): Claim {
    const current = this.positions();
    const change = (name: string, to: number) => ({
      source: KEYS_PREFIX + name,
      from: current.get(KEYS_PREFIX + name),
      to,
    });
    const count = current.get(`${KEYS_PREFIX}count`) ?? 0;
    const slot = count % this.slotCount;
    return {
      version: this.kept.version,
      positions: [change('count', count + 1), change(`key/${slot}`, key), change(`body/${slot}`, body)],
    };
  }

  /** Told of a claim that was committed, and of the table's version just afterwards. */
  confirm(claim: Claim, version: number): void {
    if (this.kept.version !== claim.version || version !== claim.version + 1) return;
    for (const { source, to } of claim.positions) if (to !== undefined) this.kept.positions.set(source, to);
    this.kept.version = version;
  }

  private positions(): ReadonlyMap<string, number> {
    const { version } = this.log.snapshot;
    if (version !== this.kept.version) this.kept = { version, positions: this.log.positionsUnder(KEYS_PREFIX) };
    return this.kept.positions;
  }
}
