import { bloomKind } from '../levels/bloom-level.js';
import { LEVEL_KINDS } from '../levels/kinds.js';
import type { LevelKind } from '../levels/level.js';
import { trieKind } from '../levels/trie-level.js';
import type { Family } from '../types.js';

export interface DesignSpace {
  readonly kinds: readonly LevelKind[];
  /** The shares of the budget to try for a hashed first level. With none, only an exact level can come first. */
  readonly hashedFirstShares: readonly number[];
  /** As in the paper: the keys are taken as they are, and nothing counts but the rate on the sample. */
  readonly asPublished: boolean;
}

export const FAMILIES: Readonly<Record<Family, DesignSpace>> = {
  // The trie is left out: it is seldom much smaller than Elias-Fano with gaps closed, and slower to size and probe.
  auto: { kinds: LEVEL_KINDS.filter((kind) => kind !== trieKind), hashedFirstShares: [], asPublished: false },
  proteus: { kinds: [trieKind, bloomKind], hashedFirstShares: [], asPublished: true },
  '1pbf': { kinds: [bloomKind], hashedFirstShares: [], asPublished: true },
  '2pbf': { kinds: [bloomKind], hashedFirstShares: [0.4, 0.5, 0.6], asPublished: true },
};
