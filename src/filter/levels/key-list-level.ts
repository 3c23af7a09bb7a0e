import type { ByteWriter } from '../format/bytes.js';
import { intersects, type Range } from '../keys/uint64.js';
import { EXACT, type ExactKind, type Level } from './level.js';

/** Lists the whole keys, at 64 bits each. This is the smallest form when a few keys lie far apart, as floats do. */
export const keyListKind: ExactKind = {
  name: 'key-list',
  code: 2,
  exact: true,
  fractional: false,
  sizer: (keys) => (prefixBits) => (prefixBits === 64 ? 4 + 8 * keys.count : Infinity),
  build: (keys) => new KeyListLevel(keys.words.slice()),
  read: (reader) => new KeyListLevel(reader.words(2 * reader.uint32())),
};

class KeyListLevel implements Level {
  readonly kind = keyListKind;
  readonly prefixBits = 64;
  readonly accuracy = EXACT;
  private readonly words: Uint32Array;

  constructor(words: Uint32Array) {
    this.words = words;
  }

  get byteLength(): number {
    return 4 + this.words.byteLength;
  }

  mayContain(range: Range): boolean {
    return intersects(this.words, range);
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.words.length / 2);
    writer.words(this.words);
  }
}
