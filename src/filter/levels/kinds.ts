import { bloomKind } from './bloom-level.js';
import { eliasFanoKind } from './elias-fano-level.js';
import { keyListKind } from './key-list-level.js';
import type { LevelKind } from './level.js';
import { ribbonKind } from './ribbon-level.js';
import { trieKind } from './trie-level.js';

/** Every kind of level. A kind listed here is modelled, built and loaded. In a tie, the earlier kind wins. */
export const LEVEL_KINDS: readonly LevelKind[] = [eliasFanoKind, keyListKind, trieKind, ribbonKind, bloomKind];
