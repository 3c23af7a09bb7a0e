import { damaged } from '../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../format/bytes.js';
import { parity } from './bits.js';
import { firstHash, reduce, secondHash } from './hash.js';
import type { HashedSet } from './hashed-set.js';
import {
  BLOCK_SLOTS,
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
 * A bumped ribbon filter: about 0.11% false positives at 10 bits a value, within 2% of the least possible size.
 *
 * It stores the solution of the system in ribbon-system.ts. A block of 32 slots has one word for each bit of the
 * fingerprint (a column), so a probe reads one place in memory. The later blocks have one column more than the earlier
 * ones, which spends a budget that is not a whole number of bits.
 */
export class Ribbon implements HashedSet {
  static readonly bytesMin = HEADER_BYTES;

  private readonly layers: Uint32Array;
  private readonly thresholds: Uint8Array;
  private readonly solution: Uint32Array;
  private readonly narrowColumns: number;
  private readonly narrowBlocks: number;

  private constructor(layers: Uint32Array, thresholds: Uint8Array, solution: Uint32Array) {
    this.layers = layers;
    this.thresholds = thresholds;
    this.solution = solution;
    const blockCount = blockCountFor(thresholds.length);
    this.narrowColumns = Math.floor(solution.length / blockCount);
    this.narrowBlocks = blockCount - (solution.length % blockCount);
  }

  static falsePositiveRate(count: number, bytesMax: number): number {
    // Fitted to builds: a little over 1% of the slots stay empty, and the last layer is mostly empty.
    const bucketCount = (1.012 * count) / BUCKET_SLOTS + 0.7;
    const layerCount = 1 + Math.log10(bucketCount + 1);
    const solutionBytes = bytesMax - HEADER_BYTES - 4 * layerCount - bucketCount;
    return rateOf(Math.max(0, Math.min(COLUMNS_MAX, solutionBytes / 4 / blockCountFor(bucketCount))));
  }

  static build(values: Uint32Array, bytesMax: number): Ribbon {
    const { layers, thresholds, rows } = eliminate(values);
    const room = Math.floor((bytesMax - HEADER_BYTES - layers.byteLength - paddedLength(thresholds.length)) / 4);
    // With no room, a ribbon without layers answers "maybe" to everything.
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

  has(high: number, low: number): boolean {
    let firstSlot = 0;
    for (let layer = 0; layer < this.layers.length; layer++) {
      const slotCount = this.layers[layer] << BUCKET_SHIFT;
      const first = firstHash(high, low, layer);
      const start = firstSlot + reduce(first, slotCount);
      if ((start & (BUCKET_SLOTS - 1)) >= this.thresholds[start >>> BUCKET_SHIFT]) {
        const second = secondHash(first, low);
        return this.satisfies(start, coefficientsOf(second), fingerprintOf(first, second));
      }
      firstSlot += slotCount;
    }
    // The last layer bumps nothing, so this is only reached without layers: no values, or no room.
    return this.solution.length === 0;
  }

  private satisfies(start: number, coefficients: number, fingerprint: number): boolean {
    const { solution } = this;
    const block = start >>> 5;
    const at = this.blockOffset(block);
    const columns = this.columnsOf(block);
    const inBlock = coefficients << (start & 31);
    const inNextBlock = (coefficients >>> 1) >>> (31 - (start & 31));
    let mismatch = 0;
    for (let column = 0; column < columns; column++) {
      const picked = (solution[at + column] & inBlock) ^ (solution[at + columns + column] & inNextBlock);
      mismatch |= parity(picked) ^ ((fingerprint >>> column) & 1);
      // Looking at every fourth column makes the branch predictable: 15 strangers in 16 leave at the first look.
      if ((column & 3) === 3 && mismatch !== 0) return false;
    }
    return mismatch === 0;
  }

  /** Back substitution, from the last slot to the first. A column's word holds its 32 latest solved slots. */
  private solve(rows: Int32Array): void {
    const words = new Int32Array(COLUMNS_MAX);
    for (let block = blockCountFor(this.thresholds.length) - 1; block >= 0; block--) {
      const columns = this.columnsOf(block);
      for (let slot = (block + 1) * BLOCK_SLOTS - 1; slot >= block * BLOCK_SLOTS; slot--) {
        const coefficients = rows[2 * slot];
        const fingerprint = rows[2 * slot + 1];
        for (let column = 0; column < columns; column++) {
          const later = words[column] << 1;
          words[column] = later | (parity(later & coefficients) ^ ((fingerprint >>> column) & 1));
        }
      }
      const at = this.blockOffset(block);
      for (let column = 0; column < columns; column++) this.solution[at + column] = words[column];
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
