import fc from 'fast-check';
import { Random } from '../../../bench/filter/random.js';
import { holdsKey } from '../../../bench/filter/workloads.js';
import { wordsOf } from '../../../src/filter/keys/uint64.js';

export const MAX = 2n ** 64n - 1n;
export const SEED = 20_220_612;

export type Ends = readonly [lo: bigint, hi: bigint];

export function clamp(value: bigint): bigint {
  return value < 0n ? 0n : value > MAX ? MAX : value;
}

export function words(...values: bigint[]): Uint32Array {
  return wordsOf(BigUint64Array.from(values));
}

/** Generates 64-bit values, favouring those at which carries, signs and doubles go wrong. */
export const uint64 = fc.oneof(
  fc.bigInt(0n, MAX),
  fc
    .tuple(fc.constantFrom(0n, 31n, 32n, 52n, 53n, 63n, 64n), fc.bigInt(-3n, 3n))
    .map(([bits, offset]) => clamp((1n << bits) + offset)),
);

/** Generates keys on a grid, up to 2^spreadBits strides apart. */
const run = fc
  .record({
    start: uint64,
    stride: fc.constantFrom(1n, 1n, 1n, 2n, 1000n, 86_400_000_000n, 2n ** 32n, 2n ** 32n - 1n, 2n ** 32n + 1n),
    spreadBits: fc.integer({ min: 0, max: 60 }),
    count: fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 600 })),
    direction: fc.constantFrom(1n, -1n),
    seed: fc.nat(),
  })
  .map(({ start, stride, spreadBits, count, direction, seed }) => {
    const random = new Random(seed);
    const keys = [start];
    while (keys.length < count) {
      const next = keys[keys.length - 1] + direction * stride * (1n + BigInt.asUintN(spreadBits, random.uint64()));
      if (next !== clamp(next)) break;
      keys.push(next);
    }
    return keys;
  });

/** Generates one or more sorted keys, which may repeat. */
export const sortedKeys = fc
  .oneof(
    run,
    fc.array(run, { minLength: 2, maxLength: 5 }).map((runs) => runs.flat()),
    fc.array(uint64, { minLength: 1, maxLength: 40 }),
  )
  .map((keys) => BigUint64Array.from(keys).sort());

/** Ranges of every scale that hold, touch or just miss a key, and a point query for each key. */
export function rangesAround(keys: BigUint64Array, seed: number, count = 300): Ends[] {
  const random = new Random(seed);
  const distance = () => BigInt.asUintN(random.integer(0, random.integer(0, 64)), random.uint64());
  const ranges = Array.from({ length: count }, (): Ends => {
    const key = keys[random.integer(0, keys.length - 1)];
    const [near, length] = [distance(), distance()];
    const choices: Ends[] = [
      [key - near, key + length],
      [key + near, key + near + length],
      [key - near - length, key - near],
    ];
    const [lo, hi] = choices[random.integer(0, 2)];
    return [clamp(lo), clamp(hi)];
  });
  return [...ranges, ...Array.from(keys, (key): Ends => [key, key]), [0n, MAX], [0n, 0n], [MAX, MAX]];
}

export function missedRanges(
  filter: { mayContain(lo: bigint, hi: bigint): boolean },
  keys: BigUint64Array,
  ranges: Ends[],
): Ends[] {
  return ranges.filter(([lo, hi]) => holdsKey(keys, lo, hi) && !filter.mayContain(lo, hi));
}
