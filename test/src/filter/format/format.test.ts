import { describe, expect, it } from 'vitest';
import { countPositives } from '../../../../bench/filter/measure.js';
import { Random } from '../../../../bench/filter/random.js';
import { checksum } from '../../../../src/filter/format/frame.js';
import { FilterError, loadKeyFilter } from '../../../../src/filter/internal.js';
import { LEVEL_KINDS } from '../../../../src/filter/levels/kinds.js';
import { SEED } from '../support.js';
import { FIXTURE_KEYS, FIXTURES, probesFor } from './fixtures.js';

/** The code of the error that loading throws. Any other kind of error fails the test. */
function outcomeOf(bytes: Uint8Array, probes: BigUint64Array = new BigUint64Array(0)): string {
  try {
    countPositives(loadKeyFilter(bytes), probes);
    return 'loaded';
  } catch (error) {
    if (error instanceof FilterError) return error.code;
    throw error;
  }
}

/** Changes the bytes and then repairs the checksum, as a faulty writer would leave them. */
function resealed(bytes: Uint8Array, change: (words: Uint32Array) => void): Uint8Array {
  const words = new Uint32Array(bytes.slice().buffer);
  change(words);
  words[words.length - 1] = checksum(words, words.length - 1);
  return new Uint8Array(words.buffer);
}

it('has a fixture for every kind of level', () => {
  expect(LEVEL_KINDS.filter(({ name }) => !FIXTURES.some(({ design }) => design.includes(name)))).toEqual([]);
});

describe.each(FIXTURES)('the stored filter "$design"', (fixture) => {
  const bytes = new Uint8Array(Buffer.from(fixture.base64, 'base64'));
  const keys = FIXTURE_KEYS[fixture.keys];
  const probes = probesFor(keys);

  it('still loads, and answers as it did', () => {
    const filter = loadKeyFilter(bytes);
    expect(filter.describe()).toBe(fixture.design);
    expect(keys.every((key) => filter.mayContain(key, key))).toBe(true);
    expect(countPositives(filter, probes)).toBe(fixture.positives);
    expect(filter.toBytes()).toEqual(bytes);
  });

  it('is refused when cut anywhere, or when anything follows it', () => {
    const cuts = Array.from(bytes, (_, length) => bytes.subarray(0, length));
    const longer = [1, 4].map((count) => Uint8Array.of(...bytes, ...new Uint8Array(count)));
    expect(new Set([...cuts, ...longer].map((each) => outcomeOf(each)))).toEqual(new Set(['FILTER_DAMAGED']));
  });

  it('is refused when any byte is altered, or several', () => {
    const random = new Random(SEED);
    const outcomes = Array.from(bytes, (_, at) => {
      const altered = bytes.slice();
      altered[at] ^= 1 << random.integer(0, 7);
      const single = outcomeOf(altered);
      for (let next = at + 1; next < bytes.length; next += random.integer(1, 400)) altered[next] = random.uint32();
      return [single, outcomeOf(altered)];
    });
    expect(new Set(outcomes.flat())).toEqual(new Set(['FILTER_DAMAGED']));
  });

  it('neither crashes nor hangs when a word is wrong under a valid checksum', () => {
    const random = new Random(SEED);
    const outcomes = Array.from({ length: 1500 }, () => {
      const altered = resealed(bytes, (words) => {
        // Lengths and counts are near the front.
        const at = random.integer(3, Math.min(random.integer(0, 1) ? 40 : Infinity, words.length - 2));
        words[at] = [0, -1, 2 ** 31, words[at] + 1, words[at] - 1, random.uint32()][random.integer(0, 5)];
      });
      return outcomeOf(altered, probes.subarray(0, 240));
    });
    expect(outcomes).toContain('FILTER_DAMAGED');
    expect(outcomes).toContain('loaded');
  });
});

it('tells a newer format from damage', () => {
  const bytes = new Uint8Array(Buffer.from(FIXTURES[1].base64, 'base64'));
  expect(() => loadKeyFilter(resealed(bytes, (words) => words[1]++))).toThrow(
    'cannot read version 2 of the filter format',
  );
  expect(outcomeOf(resealed(bytes, (words) => words.fill(0x6301, 1, 2)))).toBe('FILTER_UNSUPPORTED');
});

it('says what is wrong with other bytes', () => {
  expect(() => loadKeyFilter(new TextEncoder().encode('PAR1 is not a filter'))).toThrow('does not start with "PRTF"');
  expect(outcomeOf('bytes' as unknown as Uint8Array)).toBe('FILTER_INVALID_INPUT');
});
