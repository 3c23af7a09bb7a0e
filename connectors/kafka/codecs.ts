import { gunzipSync } from 'node:zlib';
import { decompress as unzstd } from 'fzstd';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { ByteReader } from './byte-reader.js';

/** The decompressors, indexed by the codec number in a batch's attributes. */
const CODECS: readonly ((bytes: Buffer) => Uint8Array)[] = [
  (bytes) => bytes,
  (bytes) => gunzipSync(bytes),
  unsnappy,
  unlz4,
  (bytes) => unzstd(bytes),
];

export function decompress(codec: number, bytes: Buffer): Buffer {
  if (codec >= CODECS.length) throw new RangeError(`its compression, number ${codec}, is unknown`);
  const { buffer, byteOffset, length } = CODECS[codec](bytes);
  return Buffer.from(buffer, byteOffset, length);
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

/** Java's client frames its blocks as the xerial library does. librdkafka sends one bare block. */
function unsnappy(bytes: Buffer): Uint8Array {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return snappy.uncompress(bytes);
  const blocks: Uint8Array[] = [];
  for (const reader = new ByteReader(bytes, XERIAL_HEADER_BYTES); reader.remaining > 0; )
    blocks.push(snappy.uncompress(reader.take(reader.int32())));
  return Buffer.concat(blocks);
}

const LZ4_MAGIC = 0x04_22_4d_18;
const LZ4_HAS_BLOCK_CHECKSUMS = 0x10;
const LZ4_HAS_CONTENT_SIZE = 0x08;
/** LZ4 expands by at most this ratio, because each length byte adds at most 255 bytes of output. */
const LZ4_RATIO_MAX = 255;

/** Parses the LZ4 frame itself, since lz4js's parser misreads block checksums and zeroes up to 4 MB for each block. */
function unlz4(bytes: Buffer): Uint8Array {
  const reader = new ByteReader(bytes);
  if (reader.int32() !== LZ4_MAGIC) throw new RangeError('it is not an LZ4 frame');
  const [flags, blockSizeCode] = reader.take(2);
  reader.skip(flags & LZ4_HAS_CONTENT_SIZE ? 9 : 1);
  const blocks: { block: Buffer; isStored: boolean }[] = [];
  for (let size = bytes.readInt32LE(reader.skip(4)); size !== 0; size = bytes.readInt32LE(reader.skip(4))) {
    blocks.push({ block: reader.take(size & 0x7fff_ffff), isStored: size < 0 });
    if (flags & LZ4_HAS_BLOCK_CHECKSUMS) reader.skip(4);
  }
  const blockBytesMax = 2 ** (8 + 2 * ((blockSizeCode >> 4) & 7));
  const output = Buffer.allocUnsafe(Math.min(blocks.length * blockBytesMax, LZ4_RATIO_MAX * bytes.length));
  let length = 0;
  for (const { block, isStored } of blocks)
    length = isStored
      ? length + block.copy(output, length)
      : lz4.decompressBlock(block, output, 0, block.length, length);
  if (length > output.length) throw new RangeError('an LZ4 block is larger than its frame allows');
  return output.subarray(0, length);
}
