// Everything stored is a run of little-endian 32-bit words, so a reader can hand out views instead of copies.
import { damaged } from '../errors.js';

const float = new Float64Array(1);
const floatWords = new Uint32Array(float.buffer);

/** The size of `byteCount` bytes once `ByteWriter.bytes` has padded them to whole words. */
export function paddedLength(byteCount: number): number {
  return 4 * Math.ceil(byteCount / 4);
}

/** A growing buffer of words. Arrays are written without their length, so the format must let a reader derive it. */
export class ByteWriter {
  private buffer = new Uint32Array(64);
  private wordCount = 0;

  get byteLength(): number {
    return 4 * this.wordCount;
  }

  uint32(value: number): void {
    const at = this.reserve(1);
    this.buffer[at] = value;
  }

  float64(value: number): void {
    float[0] = value;
    this.words(floatWords);
  }

  words(words: Uint32Array): void {
    const at = this.reserve(words.length);
    this.buffer.set(words, at);
  }

  bytes(bytes: Uint8Array): void {
    const at = this.reserve(paddedLength(bytes.length) / 4);
    new Uint8Array(this.buffer.buffer).set(bytes, 4 * at);
  }

  /** Returns a copy of everything written. */
  finish(): Uint32Array {
    return this.buffer.slice(0, this.wordCount);
  }

  private reserve(wordCount: number): number {
    const at = this.wordCount;
    this.wordCount += wordCount;
    if (this.wordCount > this.buffer.length) {
      const grown = new Uint32Array(2 * this.wordCount);
      grown.set(this.buffer);
      this.buffer = grown;
    }
    return at;
  }
}

/** Reads what a `ByteWriter` wrote. Arrays are views of the input. Reading past the end throws `FILTER_DAMAGED`. */
export class ByteReader {
  private readonly buffer: Uint32Array;
  private cursor = 0;

  constructor(words: Uint32Array) {
    this.buffer = words;
  }

  /** Reads one word, and throws `FILTER_DAMAGED` if it exceeds `max`. */
  uint32(max = 0xffffffff): number {
    const value = this.buffer[this.take(1)];
    if (value > max) throw damaged(`a field holds ${value}, above its limit of ${max}`);
    return value;
  }

  float64(): number {
    floatWords[0] = this.uint32();
    floatWords[1] = this.uint32();
    return float[0];
  }

  words(count: number): Uint32Array {
    const at = this.take(count);
    return this.buffer.subarray(at, at + count);
  }

  bytes(count: number): Uint8Array {
    const at = this.take(paddedLength(count) / 4);
    return new Uint8Array(this.buffer.buffer, this.buffer.byteOffset + 4 * at, count);
  }

  expectEnd(): void {
    if (this.cursor !== this.buffer.length) throw damaged('bytes are left over after its last part');
  }

  private take(wordCount: number): number {
    const at = this.cursor;
    if (!(wordCount >= 0 && at + wordCount <= this.buffer.length)) throw damaged('a part runs past its end');
    this.cursor += wordCount;
    return at;
  }
}
