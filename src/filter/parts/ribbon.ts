import { damaged } from '../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../format/bytes.js';
import { keepShape } from '../keep-shape.js';
import { fourParities, parity } from './bits.js';
import { firstHash, reduce, secondHash } from './hash.js';
import { BlockSolver } from './ribbon-solver.js';
import {
  BUCKET_SHIFT,
  BUCKET_SLOTS,
  blockCountFor,
  coefficientsOf,
  eliminate,
  fingerprintOf,
} from './ribbon-system.js';

const HEADER_BYTES = 8;
const COLUMNS_MAX = 32;

/**
 * A bumped ribbon filter of 64-bit values. Like a Bloom filter it tests membership, but it is within 4% of the least
 * possible size: about 0.12% false positives at 10 bits a value.
 *
 * It stores the solution of the system in ribbon-system.ts. A *block* of 32 slots has one word for each bit of the
 * fingerprint (a *column*), so a probe reads adjacent words. The later, wide blocks have one column more than the
 * earlier, narrow ones, so that a budget of a fractional number of bits is fully used.
 *
 * A value can carry a payload in the low bits of its fingerprint, which takes no more room.
 */
export class Ribbon {
  /** The smallest `bytesMax` that `build` can keep to. */
  static readonly bytesMin = HEADER_BYTES;

  private readonly layers: Uint32Array;
  private readonly thresholds: Uint8Array;
  private readonly solution: Uint32Array;
  private readonly narrowColumns: number;
  private readonly narrowBlocks: number;

  private constructor(layers: Uint32Array, thresholds: Uint8Array, solution: Uint32Array) {
    keepShape(this);
    this.layers = layers;
    this.thresholds = thresholds;
    this.solution = solution;
    const blockCount = blockCountFor(thresholds.length);
    this.narrowColumns = Math.floor(solution.length / blockCount);
    this.narrowBlocks = blockCount - (solution.length % blockCount);
  }

  /** Predicts the false-positive rate of the ribbon that `build` would make. */
  static falsePositiveRate(count: number, bytesMax: number): number {
    // These constants were fitted to real builds: about 2% of the slots stay empty, as does most of the last layer.
    const bucketCount = (1.02 * count) / BUCKET_SLOTS + 0.7;
    const layerCount = 1 + Math.log10(bucketCount + 1);
    const solutionBytes = bytesMax - HEADER_BYTES - 4 * layerCount - bucketCount;
    return rateOf(Math.max(0, Math.min(COLUMNS_MAX, solutionBytes / 4 / blockCountFor(bucketCount))));
  }

  /**
   * Builds a ribbon of at most `bytesMax`. `values` holds pairs of low and high word in any order. Repeats waste room.
   *
   * A value's lowest `payloadBits`, at most 30, are its payload. It is then looked up with those bits cleared, and no
   * two values may differ only in their payloads.
   */
  static build(values: Uint32Array, bytesMax: number, payloadBits = 0): Ribbon {
    const { layers, thresholds, rows } = eliminate(values, (1 << payloadBits) - 1);
    const room = Math.floor((bytesMax - HEADER_BYTES - layers.byteLength - paddedLength(thresholds.length)) / 4);
    // If `bytesMax` leaves nothing for the solution, return a ribbon that answers "maybe" to everything.
    if (room <= 0) return new Ribbon(new Uint32Array(0), new Uint8Array(0), new Uint32Array(0));
    const wordCount = Math.min(room, COLUMNS_MAX * blockCountFor(thresholds.length));
    const ribbon = new Ribbon(layers, thresholds, new Uint32Array(wordCount));
    ribbon.solve(rows);
    return ribbon;
  }

  static read(reader: ByteReader): Ribbon {
    const layers = reader.words(reader.uint32());
    if (layers.includes(0)) throw damaged('a ribbon has an empty layer');
    const thresholds = reader.bytes(layers.reduce((sum, bucketCount) => sum + bucketCount, 0));
    return new Ribbon(layers, thresholds, reader.words(reader.uint32(COLUMNS_MAX * blockCountFor(thresholds.length))));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.layers.length);
    writer.words(this.layers);
    writer.bytes(this.thresholds);
    writer.uint32(this.solution.length);
    writer.words(this.solution);
  }

  get byteLength(): number {
    return HEADER_BYTES + this.layers.byteLength + paddedLength(this.thresholds.length) + this.solution.byteLength;
  }

  get falsePositiveRate(): number {
    return rateOf(this.solution.length / blockCountFor(this.thresholds.length));
  }

  /** The widest payload that this ribbon can return. A wider one must not be queried. */
  get payloadBitsMax(): number {
    return this.narrowColumns;
  }

  has(high: number, low: number): boolean {
    return this.hasPayloadIn(high, low, 0, 0);
  }

  /** True for a member whose payload lies in min..max. For a non-member, each payload is a possible false positive. */
  hasPayloadIn(high: number, low: number, min: number, max: number): boolean {
    const { layers, thresholds } = this;
    let firstSlot = 0;
    let first = high;
    for (let layer = 0; layer < layers.length; layer++) {
      const slotCount = layers[layer] << BUCKET_SHIFT;
      first = firstHash(first, low, layer);
      const start = firstSlot + reduce(first, slotCount);
      if ((start & (BUCKET_SLOTS - 1)) >= thresholds[start >>> BUCKET_SHIFT]) {
        const second = secondHash(first, low);
        return this.decodesInto(start, coefficientsOf(second), fingerprintOf(first, second), min, max);
      }
      firstSlot += slotCount;
    }
    // The last layer takes every value left, so only a ribbon with no layers gets here. It was built from no values
    // ("no"), or with too few bytes to store a solution ("maybe").
    return this.solution.length === 0;
  }

  /** Decodes the payload from its top bit down, and returns false as soon as it cannot lie in min..max. */
  private decodesInto(start: number, coefficients: number, fingerprint: number, min: number, max: number): boolean {
    const { solution } = this;
    const block = start >>> 5;
    const columns = this.columnsOf(block);
    const offset = this.blockOffset(block);
    const inBlock = coefficients << (start & 31);
    const inNextBlock = (coefficients >>> 1) >>> (31 - (start & 31));
    let payload = 0;
    for (let column = columns; column > 0; ) {
      // Decoding four columns at once is cheaper, and the first four reject 15 of 16 non-members.
      const width = column >= 4 ? 4 : 1;
      column -= width;
      const at = (offset + column) | 0;
      const next = (at + columns) | 0;
      const lowest = (solution[at] & inBlock) ^ (solution[next] & inNextBlock);
      const bits =
        width === 1
          ? parity(lowest)
          : fourParities(
              lowest,
              (solution[at + 1] & inBlock) ^ (solution[next + 1] & inNextBlock),
              (solution[at + 2] & inBlock) ^ (solution[next + 2] & inNextBlock),
              (solution[at + 3] & inBlock) ^ (solution[next + 3] & inNextBlock),
            );
      payload = (payload << width) | (bits ^ ((fingerprint >>> column) & ((1 << width) - 1)));
      // One unsigned comparison tests both ends, since a branch on the side that a non-member falls is unpredictable.
      if ((payload - (min >> column)) >>> 0 > (max >> column) - (min >> column)) return false;
    }
    return true;
  }

  private solve(rows: Int32Array): void {
    const solver = new BlockSolver(rows);
    for (let block = blockCountFor(this.thresholds.length) - 1; block >= 0; block--) {
      const columns = solver.solve(block);
      const at = this.blockOffset(block);
      for (let column = this.columnsOf(block) - 1; column >= 0; column--) this.solution[at + column] = columns[column];
    }
  }

  private columnsOf(block: number): number {
    return this.narrowColumns + ((this.narrowBlocks - 1 - block) >>> 31);
  }

  private blockOffset(block: number): number {
    const wideBefore = block - this.narrowBlocks;
    return block * this.narrowColumns + (wideBefore & ~(wideBefore >> 31));
  }
}

function rateOf(meanColumns: number): number {
  const narrowColumns = Math.floor(meanColumns);
  return 2 ** -narrowColumns * (1 - (meanColumns - narrowColumns) / 2);
}
