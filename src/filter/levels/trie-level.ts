import type { ByteWriter } from '../format/bytes.js';
import type { Range } from '../keys/uint64.js';
import { Trie } from '../parts/trie.js';
import { trieByteLength, trieLayoutsOf } from '../parts/trie-layout.js';
import { EXACT, type ExactKind, type Level } from './level.js';

/** Stores the keys' prefixes of one length exactly, in a succinct trie, as the Proteus paper does. */
export const trieKind: ExactKind = {
  name: 'trie',
  code: 3,
  exact: true,
  fractional: false,
  sizer(keys) {
    const layoutAt = trieLayoutsOf(keys);
    return (prefixBits) => trieByteLength(layoutAt(prefixBits));
  },
  build: (keys, prefixBits) => new TrieLevel(prefixBits, Trie.build(keys, prefixBits)),
  read: (reader, prefixBits) => new TrieLevel(prefixBits, Trie.read(reader, prefixBits)),
};

class TrieLevel implements Level {
  readonly kind = trieKind;
  readonly accuracy = EXACT;
  readonly prefixBits: number;
  private readonly trie: Trie;

  constructor(prefixBits: number, trie: Trie) {
    this.prefixBits = prefixBits;
    this.trie = trie;
  }

  get byteLength(): number {
    return this.trie.byteLength;
  }

  mayContain(range: Range): boolean {
    return this.trie.intersects(range);
  }

  write(writer: ByteWriter): void {
    this.trie.write(writer);
  }
}
