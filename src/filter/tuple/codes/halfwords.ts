// Arrays of 16-bit numbers, stored as padded bytes and read back as views.
import type { ByteReader, ByteWriter } from '../../format/bytes.js';

export function writeHalfwords(writer: ByteWriter, values: Uint16Array): void {
  writer.bytes(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
}

export function readHalfwords(reader: ByteReader, count: number): Uint16Array {
  const bytes = reader.bytes(2 * count);
  return new Uint16Array(bytes.buffer, bytes.byteOffset, count);
}
