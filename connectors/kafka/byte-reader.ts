/** Reads the numbers that Kafka's and Avro's encodings are made of. Going past the end throws a RangeError. */
export class ByteReader {
  readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  /** Skips bytes, and returns the offset at which they start. */
  skip(count: number): number {
    if (count < 0 || count > this.remaining) throw new RangeError('it ends too soon');
    this.at += count;
    return this.at - count;
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  /** The result is exact up to 2^53, which no Kafka offset or timestamp reaches. */
  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  /** Reads an unsigned varint. The result is exact up to 2^53. */
  varint(): number {
    let value = 0;
    for (let weight = 1; weight <= 2 ** 63; weight *= 128) {
      const byte = this.bytes[this.skip(1)];
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw new RangeError('a number is longer than 64 bits');
  }

  /** Reads a signed varint. The result is exact between -2^52 and 2^52. */
  zigzag(): number {
    const value = this.varint();
    if (value < 2 ** 31) return (value >>> 1) ^ -(value & 1);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** Reads a signed varint exactly, for all 64 bits. */
  bigZigzag(): bigint {
    const start = this.at;
    const rounded = this.zigzag();
    if (this.at - start < 8) return BigInt(rounded);
    let value = 0n;
    for (let at = this.at - 1; at >= start; at--) value = (value << 7n) | BigInt(this.bytes[at] & 0x7f);
    if (value >> 64n) throw new RangeError('a number is longer than 64 bits');
    return (value >> 1n) ^ -(value & 1n);
  }
}
