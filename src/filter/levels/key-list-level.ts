import type { ByteWriter } from '../format/bytes.js';
import { countBelow, HI, isLess, LO, type Range } from '../keys/uint64.js';
import type { ExactKind, Level } from './level.js';

/** The keys themselves. It wins when a few keys lie far apart, as floats do, and there is room for 64 bits each. */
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
  readonly falsePositiveRate = 0;
  private readonly words: Uint32Array;

  constructor(words: Uint32Array) {
    this.words = words;
  }

  get byteLength(): number {
    return 4 + this.words.byteLength;
  }

  mayContain(range: Range): boolean {
    const at = 2 * countBelow(this.words, range, LO);
    return at < this.words.length && !isLess(range, HI, this.words, at);
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.words.length / 2);
    writer.words(this.words);
  }
}
