import { bloomKind } from '../levels/bloom-level.js';
import { LEVEL_KINDS } from '../levels/kinds.js';
import type { LevelKind } from '../levels/level.js';
import { trieKind } from '../levels/trie-level.js';
import type { Family } from '../types.js';

/** The designs that the search may choose from for one value of the `family` option. */
export interface DesignSpace {
  readonly kinds: readonly LevelKind[];
  /** For designs of two Bloom filters, the shares of the bytes to try for the first. Empty if there are none. */
  readonly hashedFirstShares: readonly number[];
  /** Whether to follow the Proteus paper strictly: keys are not rescaled, and only false positives count as a cost. */
  readonly asPublished: boolean;
}

export const FAMILIES: Readonly<Record<Family, DesignSpace>> = {
  // The trie is left out: it is seldom much smaller than Elias-Fano with gaps closed, and slower to size and probe.
  auto: { kinds: LEVEL_KINDS.filter((kind) => kind !== trieKind), hashedFirstShares: [], asPublished: false },
  proteus: { kinds: [trieKind, bloomKind], hashedFirstShares: [], asPublished: true },
  '1pbf': { kinds: [bloomKind], hashedFirstShares: [], asPublished: true },
  '2pbf': { kinds: [bloomKind], hashedFirstShares: [0.4, 0.5, 0.6], asPublished: true },
};
