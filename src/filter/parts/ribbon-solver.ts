import { keepShape } from '../keep-shape.js';
import { BLOCK_SLOTS } from './ribbon-system.js';

/** Wraps an index into `sums`, a ring buffer of 16 XORs for each of 16 quads. An equation spans at most 9 quads. */
const RING_MASK = 255;

/**
 * Solves a ribbon's equations by back substitution, for all 32 fingerprint bits (columns) at once. A slot's value is
 * its fingerprint XOR the later slots that its coefficients select. For each *quad* of four solved slots, the XOR of
 * every subset is cached, so four coefficients take one lookup.
 */
export class BlockSolver {
  private readonly rows: Int32Array;
  private readonly sums = new Int32Array(RING_MASK + 1);
  private readonly block = new Int32Array(BLOCK_SLOTS);

  constructor(rows: Int32Array) {
    keepShape(this);
    this.rows = rows;
  }

  /** Solves one block; call it from the last block to the first. The result, a word for each column, is reused. */
  solve(blockIndex: number): Int32Array {
    const { sums, block } = this;
    for (let inBlock = block.length - 4; inBlock >= 0; inBlock -= 4) {
      const slot = blockIndex * block.length + inBlock;
      const quad = (slot << 2) & RING_MASK;
      for (let inQuad = 3; inQuad >= 0; inQuad--) {
        const value = this.solveSlot(slot + inQuad, quad, inQuad);
        block[inBlock + inQuad] = value;
        const bit = 1 << inQuad;
        for (let later = 0; later < 16; later += 2 * bit) sums[quad + later + bit] = sums[quad + later] ^ value;
      }
    }
    transpose(block);
    return block;
  }

  private solveSlot(slot: number, quad: number, inQuad: number): number {
    const { rows, sums } = this;
    const coefficients = rows[2 * slot] & ~1;
    const beyond = coefficients >>> (4 - inQuad);
    return (
      rows[2 * slot + 1] ^
      sums[quad | ((coefficients << inQuad) & 15)] ^
      sums[((quad + 16) & RING_MASK) | (beyond & 15)] ^
      sums[((quad + 32) & RING_MASK) | ((beyond >>> 4) & 15)] ^
      sums[((quad + 48) & RING_MASK) | ((beyond >>> 8) & 15)] ^
      sums[((quad + 64) & RING_MASK) | ((beyond >>> 12) & 15)] ^
      sums[((quad + 80) & RING_MASK) | ((beyond >>> 16) & 15)] ^
      sums[((quad + 96) & RING_MASK) | ((beyond >>> 20) & 15)] ^
      sums[((quad + 112) & RING_MASK) | ((beyond >>> 24) & 15)] ^
      sums[((quad + 128) & RING_MASK) | (beyond >>> 28)]
    );
  }
}

/** Transposes a 32 × 32 bit matrix in place, by swapping ever smaller squares across the diagonal. */
function transpose(words: Int32Array): void {
  for (let size = 16, mask = 0xffff; size > 0; size >>>= 1, mask ^= mask << size) {
    for (let index = 0; index < 32; index = (index + size + 1) & ~size) {
      const differing = ((words[index] >>> size) ^ words[index + size]) & mask;
      words[index] ^= differing << size;
      words[index + size] ^= differing;
    }
  }
}
