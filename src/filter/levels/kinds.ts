import { Bloom } from '../parts/bloom.js';
import { Ribbon } from '../parts/ribbon.js';
import { eliasFanoKind } from './elias-fano-level.js';
import { hashedKind } from './hashed-level.js';
import { keyListKind } from './key-list-level.js';
import type { LevelKind } from './level.js';
import { trieKind } from './trie-level.js';

export const bloomKind = hashedKind('bloom', 4, Bloom);
const ribbonKind = hashedKind('ribbon', 5, Ribbon);

/** Every kind of level. One added here is modelled, built and loaded. Of two equal designs, the earlier kind wins. */
export const LEVEL_KINDS: readonly LevelKind[] = [eliasFanoKind, keyListKind, trieKind, ribbonKind, bloomKind];
