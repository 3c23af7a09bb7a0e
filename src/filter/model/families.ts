import { bloomKind } from '../levels/bloom-level.js';
import { LEVEL_KINDS } from '../levels/kinds.js';
import type { LevelKind } from '../levels/level.js';
import { trieKind } from '../levels/trie-level.js';
import type { Family } from '../types.js';

/** The designs that the search may choose from for one value of the `family` option. */
export interface DesignSpace {
  readonly kinds: readonly LevelKind[];
  /** The shares of the budget to try for a hashed first level. With none, only an exact level can come first. */
  readonly hashedFirstShares: readonly number[];
  /** Whether to follow the paper strictly: no key map, and no cost but the false-positive rate on the sample. */
  readonly asPublished: boolean;
}

export const FAMILIES: Readonly<Record<Family, DesignSpace>> = {
  // The trie is left out: it is seldom much smaller than Elias-Fano with gaps closed, and slower to size and probe.
  auto: { kinds: LEVEL_KINDS.filter((kind) => kind !== trieKind), hashedFirstShares: [], asPublished: false },
  proteus: { kinds: [trieKind, bloomKind], hashedFirstShares: [], asPublished: true },
  '1pbf': { kinds: [bloomKind], hashedFirstShares: [], asPublished: true },
  '2pbf': { kinds: [bloomKind], hashedFirstShares: [0.4, 0.5, 0.6], asPublished: true },
};
