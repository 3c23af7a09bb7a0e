/** Decompresses zstd as a stream. fzstd ignores a frame's checksum, so this file parses the frames (RFC 8878, 3.1). */
import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const SKIPPED_AT_ONCE = 2 ** 20;
const REPEAT_BLOCK = 1;

export async function* unzstd(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [input, { create64 }] = [new Taker(bytes), await xxhash()];
  try {
    while (await input.has(1)) {
      const magic = await input.take(4);
      if (magic.readUInt32LE() === MAGIC) yield* frameContent(input, magic, create64());
      else if ((magic.readUInt32LE() & ~15) === SKIPPABLE_MAGIC) {
        for (let left = (await input.take(4)).readUInt32LE(); left > 0; left -= SKIPPED_AT_ONCE)
          await input.take(Math.min(left, SKIPPED_AT_ONCE));
      } else throw new Error('something else follows its zstd data');
    }
  } finally {
    input.close();
  }
}

interface Hash {
  update(bytes: Uint8Array): unknown;
  digest(): bigint;
}

async function* frameContent(input: Taker, magic: Buffer, hash: Hash): AsyncGenerator<Buffer> {
  const blocks: Buffer[] = [];
  const decompressor = new Decompress((block) => blocks.push(Buffer.from(block)));
  const [flags] = await input.take(1);
  const isSingleSegment = (flags >> 5) & 1;
  const restLength = 1 - isSingleSegment + [0, 1, 2, 4][flags & 3] + [isSingleSegment, 2, 4, 8][flags >> 6];
  let unsent = [magic, Buffer.of(flags), await input.take(restLength)];
  for (let isLast = false; !isLast; unsent = []) {
    const header = await input.take(3);
    const fields = header.readUIntLE(0, 3);
    const content = await input.take(((fields >> 1) & 3) === REPEAT_BLOCK ? 1 : fields >> 3);
    isLast = (fields & 1) === 1;
    const checksum = await input.take(isLast && flags & 4 ? 4 : 0);
    decompressor.push(Buffer.concat([...unsent, header, content, checksum]), isLast);
    if (flags & 4) for (const block of blocks) hash.update(block);
    if (checksum.length > 0 && checksum.readUInt32LE() !== Number(hash.digest() & 0xffff_ffffn))
      throw new Error('its zstd data fails its checksum');
    yield* blocks.splice(0).filter((block) => block.length > 0);
  }
}

/** Reads exact numbers of bytes from a stream. */
class Taker {
  private readonly pieces: AsyncIterator<Buffer>;
  private rest: Buffer = Buffer.alloc(0);

  constructor(bytes: AsyncIterable<Buffer>) {
    this.pieces = bytes[Symbol.asyncIterator]();
  }

  async has(count: number): Promise<boolean> {
    while (this.rest.length < count) {
      const next = await this.pieces.next();
      if (next.done) return false;
      this.rest = Buffer.concat([this.rest, next.value]);
    }
    return true;
  }

  async take(count: number): Promise<Buffer> {
    if (!(await this.has(count))) throw new Error('its zstd data ends too soon');
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  /** Does not wait for the source to close, since it may be a pipe that stays silent. */
  close(): void {
    this.pieces.return?.().catch(() => {});
  }
}
