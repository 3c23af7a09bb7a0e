import { keepShape } from '../../src/filter/internal.js';

/** A buffer that grows as it is written. `bytes` and `view` are replaced when it does. */
export class ByteSink {
  bytes: Buffer<ArrayBuffer>;
  view: DataView;
  length = 0;

  constructor(capacity = 1024) {
    keepShape(this);
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  get written(): Buffer<ArrayBuffer> {
    return this.bytes.subarray(0, this.length);
  }

  /** Adds this many bytes, for the caller to fill, and returns where they start. */
  claim(byteCount: number): number {
    const start = this.length;
    this.length += byteCount;
    if (this.length > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.length, 2 * this.bytes.length));
      larger.set(this.bytes.subarray(0, start));
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    return start;
  }

  byte(value: number): void {
    const at = this.claim(1);
    this.bytes[at] = value;
  }

  uint32(value: number): void {
    const at = this.claim(4);
    this.view.setUint32(at, value, true);
  }

  append({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const at = this.claim(byteLength);
    this.bytes.set(new Uint8Array(buffer, byteOffset, byteLength), at);
  }

  /** Writes an unsigned integer with seven bits to a byte, lowest first. */
  varint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte(rest | 128);
    this.byte(rest);
  }

  /** Writes a signed varint. The value must be below 2^52 in size. */
  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  bigZigzag(value: bigint): void {
    let rest = value < 0n ? -2n * value - 1n : 2n * value;
    for (; rest >= 128n; rest >>= 7n) this.byte(Number(rest & 127n) | 128);
    this.byte(Number(rest));
  }
}
