import { keepShape } from '../keep-shape.js';
import { BLOCK_SLOTS } from './ribbon-system.js';

/** Sixteen sums for each of sixteen quads, used as a ring. An equation spans nine quads at most. */
const RING_MASK = 255;

/**
 * Back substitution for all 32 columns at once. A slot's value is its fingerprint XOR the later slots that its
 * coefficients pick. For each quad of solved slots, the XOR of every subset is kept, so four coefficients take one look.
 */
export class BlockSolver {
  private readonly rows: Int32Array;
  private readonly sums = new Int32Array(RING_MASK + 1);
  private readonly block = new Int32Array(BLOCK_SLOTS);

  constructor(rows: Int32Array) {
    keepShape(this);
    this.rows = rows;
  }

  /** Call it for every block from the last to the first. Returns one word for each column, valid until the next call. */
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

/** Swaps bit i of word j with bit j of word i, by swapping ever smaller squares across the diagonal. */
function transpose(words: Int32Array): void {
  for (let size = 16, mask = 0xffff; size > 0; size >>>= 1, mask ^= mask << size) {
    for (let index = 0; index < 32; index = (index + size + 1) & ~size) {
      const differing = ((words[index] >>> size) ^ words[index + size]) & mask;
      words[index] ^= differing << size;
      words[index + size] ^= differing;
    }
  }
}
