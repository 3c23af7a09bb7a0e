import { expect, test } from 'vitest';
import { allocateBits, BITS_MAX, BITS_MIN } from '../../../src/tuning/budget.js';

const claims = (...popularities) => popularities.map((popularity) => ({ keyCount: 8000, popularity, bytesMin: 0 }));
const rounded = (bits) => bits.map((each) => Math.round(100 * each) / 100);

test('each doubling of popularity earns a bit, and the budget is used up', () => {
  expect(rounded(allocateBits(claims(1, 4, 16), 30_000 + 3 * 128))).toEqual([8, 10, 12]);
});

test('no filter gets fewer or more bits than are of use', () => {
  expect(rounded(allocateBits(claims(1, 2 ** 20), 16_000 + 2 * 128))).toEqual([BITS_MIN, 16 - BITS_MIN]);
  expect(allocateBits(claims(1, 2), 1)).toEqual([BITS_MIN, BITS_MIN]);
  expect(allocateBits(claims(1, 2), 1e9)).toEqual([BITS_MAX, BITS_MAX]);
});
