import { bloomKind } from './bloom-level.js';
import { eliasFanoKind } from './elias-fano-level.js';
import { keyListKind } from './key-list-level.js';
import type { LevelKind } from './level.js';
import { ribbonKind } from './ribbon-level.js';
import { trieKind } from './trie-level.js';

/** Every way to store a set of key prefixes (a *level*). If two are equally good, the earlier one is chosen. */
export const LEVEL_KINDS: readonly LevelKind[] = [eliasFanoKind, keyListKind, trieKind, ribbonKind, bloomKind];
