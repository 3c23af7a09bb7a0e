import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as arithmetic from '../../../../src/filter/keys/uint64.js';
import { MAX, SEED, uint64, words } from '../support.js';

const options = { seed: SEED, numRuns: 1000 };

function after(value: bigint, operation: (target: Uint32Array) => void): bigint {
  const target = words(value);
  operation(target);
  return arithmetic.toBigInt(target, 0);
}

it('subtracts, counts and compares like bigints', () => {
  const property = fc.property(uint64, uint64, (a, b) => {
    expect(after(a, (target) => arithmetic.subtract(target, 0, words(b), 0))).toBe((a - b) & MAX);
    expect(after(a, (target) => arithmetic.increment(target, 0))).toBe((a + 1n) & MAX);
    expect(after(a, (target) => arithmetic.decrement(target, 0))).toBe((a - 1n) & MAX);
    expect(arithmetic.isLess(words(a), 0, words(b), 0)).toBe(a < b);
    expect(arithmetic.difference(words(a), 0, words(b), 0)).toBe(Number(a - b));
    expect(arithmetic.commonBits(words(a), 0, words(b), 0)).toBe(a === b ? 64 : 64 - (a ^ b).toString(2).length);
  });
  fc.assert(property, options);
});

it('divides like bigints', () => {
  const property = fc.property(uint64, fc.bigInt(1n, 2n ** 32n - 1n), (value, divisor) => {
    const target = words(value);
    expect(arithmetic.divide(target, 0, Number(divisor))).toBe(Number(value % divisor));
    expect(arithmetic.toBigInt(target, 0)).toBe(value / divisor);
  });
  fc.assert(property, options);
});

it('takes prefixes of every length', () => {
  const property = fc.property(uint64, uint64, fc.integer({ min: 1, max: 64 }), (a, b, prefixBits) => {
    const shift = BigInt(64 - prefixBits);
    expect(after(a, (target) => arithmetic.shiftRight(target, 0, 64 - prefixBits))).toBe(a >> shift);
    expect(after(a, (target) => arithmetic.toPrefixStart(target, 0, prefixBits))).toBe((a >> shift) << shift);
    expect(after(a, (target) => arithmetic.toPrefixEnd(target, 0, prefixBits))).toBe(a | ((1n << shift) - 1n));
    const prefixes = new Uint32Array(4);
    arithmetic.prefixesOf(prefixes, words(a, b), prefixBits);
    expect(prefixes).toEqual(words(a >> shift, b >> shift));
  });
  fc.assert(property, options);
});

it('converts to a double by dropping all but the leading 53 bits', () => {
  const property = fc.property(uint64, (value) => {
    const dropped = BigInt(Math.max(0, value.toString(2).length - 53));
    expect(BigInt(arithmetic.toNumber(words(value), 0))).toBe((value >> dropped) << dropped);
  });
  fc.assert(property, options);
});
