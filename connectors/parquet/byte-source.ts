/** Unpacking reads whole words, so it needs this many spare bytes after the last value. */
const SLACK_BYTES = 8;

/** Reads back what a `ByteSink` wrote. It trusts the bytes, so check their checksum first. */
export class ByteSource {
  bytes = Buffer.alloc(0);
  view = new DataView(this.bytes.buffer, 0, 0);
  at = 0;

  /** Starts reading a copy of these bytes. It reuses its buffer if they fit. */
  load(bytes: Uint8Array): this {
    if (bytes.length + SLACK_BYTES > this.bytes.length) {
      this.bytes = Buffer.allocUnsafeSlow(Math.ceil(1.25 * bytes.length) + SLACK_BYTES);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(bytes);
    this.at = 0;
    return this;
  }

  /** Passes over this many bytes, and returns where they start. */
  take(byteCount: number): number {
    this.at += byteCount;
    return this.at - byteCount;
  }

  byte(): number {
    return this.bytes[this.at++];
  }

  uint32(): number {
    return this.view.getUint32(this.take(4), true);
  }

  varint(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = this.byte();
      value += (byte & 127) * scale;
    }
    return value;
  }

  zigzag(): number {
    const value = this.varint();
    return (value & 1) === 0 ? value / 2 : -(value + 1) / 2;
  }

  bigZigzag(): bigint {
    let value = 0n;
    for (let shift = 0n, byte = 128; byte >= 128; shift += 7n) {
      byte = this.byte();
      value |= BigInt(byte & 127) << shift;
    }
    return (value >> 1n) ^ -(value & 1n);
  }
}
