import type { ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import { type Range, toNumber } from '../keys/uint64.js';
import { EliasFano } from '../parts/elias-fano.js';
import { EXACT, type ExactKind, FRACTION_STEPS, type Level } from './level.js';

/**
 * Stores the keys' prefixes exactly, in an Elias-Fano set. A prefix is the key times a scale, rounded down. Any scale
 * keeps the keys' order, and that alone rules out false negatives. So the prefix length can be a fraction of a bit, and
 * the rounding of doubles does no harm.
 */
export const eliasFanoKind: ExactKind = {
  name: 'elias-fano',
  code: 1,
  exact: true,
  fractional: true,
  sizer: (keys) => (prefixBits) => {
    const largest = Math.floor(keys.largest * scaleOf(prefixBits));
    return largest < 2 ** 52 ? EliasFano.byteLength(estimateCount(keys, prefixBits), largest) : Infinity;
  },
  build(keys, prefixBits, bytesMax) {
    const buffer = new Float64Array(keys.count);
    // `sizer` only estimates the number of prefixes, so shorten the prefix until the set really fits.
    for (let length = prefixBits; ; length -= 1 / FRACTION_STEPS) {
      const prefixes = buffer.subarray(0, scaleKeys(keys.words, scaleOf(length), buffer));
      if (length <= 1 || EliasFano.byteLength(prefixes.length, prefixes.at(-1) ?? 0) <= bytesMax) {
        return new EliasFanoLevel(length, EliasFano.build(prefixes));
      }
    }
  },
  read: (reader, prefixBits) => new EliasFanoLevel(prefixBits, EliasFano.read(reader)),
};

export class EliasFanoLevel implements Level {
  readonly kind = eliasFanoKind;
  readonly accuracy = EXACT;
  readonly prefixBits: number;
  readonly scale: number;
  readonly prefixes: EliasFano;

  constructor(prefixBits: number, prefixes: EliasFano) {
    this.prefixBits = prefixBits;
    this.scale = scaleOf(prefixBits);
    this.prefixes = prefixes;
  }

  get byteLength(): number {
    return this.prefixes.byteLength;
  }

  mayContain(range: Range): boolean {
    const lo = Math.floor(toNumber(range, 0) * this.scale);
    return this.prefixes.intersects(lo, Math.floor(toNumber(range, 2) * this.scale));
  }

  write(writer: ByteWriter): void {
    this.prefixes.write(writer);
  }
}

/**
 * The factor that turns a key into its prefix: 2^(prefixBits - 64), interpolated linearly between whole lengths. `2 **
 * fraction` is avoided because engines differ in its last bit, and probing with another scale would miss keys.
 */
function scaleOf(prefixBits: number): number {
  const whole = Math.floor(prefixBits);
  return (1 + prefixBits - whole) / Number(1n << BigInt(64 - whole));
}

function estimateCount(keys: KeySet, prefixBits: number): number {
  const whole = Math.floor(prefixBits);
  const shorter = keys.prefixCounts[whole];
  return Math.ceil(shorter + (prefixBits - whole) * (keys.prefixCounts[Math.ceil(prefixBits)] - shorter));
}

/** Writes the keys' distinct prefixes to `prefixes`, and returns their number. */
function scaleKeys(words: Uint32Array, scale: number, prefixes: Float64Array): number {
  let count = 0;
  let previous = -1;
  for (let at = 0; at < words.length; at += 2) {
    const prefix = Math.floor(toNumber(words, at) * scale);
    prefixes[count] = prefix;
    count += +(prefix !== previous);
    previous = prefix;
  }
  return count;
}
