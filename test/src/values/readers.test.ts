import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ColumnBuilder } from '../../../src/columns/column-builder.js';
import { valueText } from '../../../src/columns/value-text.js';
import { decimalText } from '../../../src/integers.js';
import { JsonRecordReader } from '../../../src/records/json-record.js';
import { zoneNamed } from '../../../src/time/zone.js';
import { readerFor } from '../../../src/values/readers.js';
import { DateOrderFinder } from '../../../src/values/time-text.js';
import { plainDuckDb } from '../../support/duckdb.js';

/** What a JSON value becomes in a column of this type: its text, or `✗` and the reason. */
function read(type, json, { zone = 'UTC', unit = 'auto', order = 'auto' } = {}) {
  const builder = new ColumnBuilder(type, 1);
  const reader = readerFor(type, { zone: zoneNamed(zone), unit, dates: new DateOrderFinder(order) });
  let problem: string | undefined;
  const field = {
    put(...cell) {
      problem = reader(...cell, builder);
    },
  };
  const bytes = Buffer.from(`{"v":${json}}`);
  expect(new JsonRecordReader({ field: () => field }).read(bytes, 0, bytes.length)).toBeUndefined();
  builder.finishRow();
  return problem ? `✗ ${problem}` : valueText(builder.build(), 0);
}

test.for([
  ['int64', '9007199254740993', '9007199254740993'],
  ['int64', '"9007199254740993"', '9007199254740993'],
  ['int64', '-9223372036854775808', '-9223372036854775808'],
  ['int64', '2.0', '2'],
  ['int64', '" 2 "', '2'],
  ['int64', '1.5e3', '1500'],
  ['int64', '-0', '0'],
  ['uint64', '18446744073709551615', '18446744073709551615'],
  ['int32', '-2147483648', '-2147483648'],
  ['decimal(38,2)', '12345678901234567.89', '12345678901234567.89'],
  ['decimal(38,10)', '-1e-10', '-0.0000000001'],
  ['decimal(4,2)', '1.500', '1.50'],
  ['decimal(4,2)', '".5"', '0.50'],
  ['float64', '"NaN"', 'NaN'],
  ['float64', '"-Infinity"', '-Infinity'],
  ['float64', '-0.0', '-0.0'],
  ['boolean', 'false', 'false'],
  ['boolean', '"TRUE"', 'true'],
  ['timestamp', '"2026-01-01T10:00:00.260514+02:00"', '2026-01-01T08:00:00.260514Z'],
  ['timestamp', '"2026-01-01T10:00:00.123456789Z"', '2026-01-01T10:00:00.123456Z'],
  ['timestamp', '"2026-01-01 10:00"', '2026-01-01T10:00:00Z'],
  ['timestamp', '"2026/01/01 10:00"', '2026-01-01T10:00:00Z'],
  ['timestamp', '"2026-01-01 10:00:00-06"', '2026-01-01T16:00:00Z'],
  ['timestamp', '"20260101T100000Z"', '2026-01-01T10:00:00Z'],
  ['timestamp', '"Thu, 01 Jan 2026 10:00:00 GMT"', '2026-01-01T10:00:00Z'],
  ['timestamp', '"01/Jan/2026:10:00:00 +0100"', '2026-01-01T09:00:00Z'],
  ['timestamp', '"March 3, 2026 12:05 AM"', '2026-03-03T00:05:00Z'],
  ['timestamp', '"25/03/2026 1:00 pm"', '2026-03-25T13:00:00Z'],
  ['timestamp', '1767261600', '2026-01-01T10:00:00Z'],
  ['timestamp', '1767261600000', '2026-01-01T10:00:00Z'],
  ['timestamp', '1767261600000001', '2026-01-01T10:00:00.000001Z'],
  ['timestamp', '1767261600000001999', '2026-01-01T10:00:00.000001Z'],
  ['timestamp', '"1767261600.25"', '2026-01-01T10:00:00.250Z'],
  ['timestamp', '946684800000', '2000-01-01T00:00:00Z'],
  ['timestamp', '-0.0000005', '1969-12-31T23:59:59.999999Z'],
  ['date', '"2024-02-29"', '2024-02-29'],
  ['date', '20260301', '2026-03-01'],
  ['date', '"2026-03-01T00:00:00.000Z"', '2026-03-01'],
  ['string', '"a\\u00e9\\n\\ud835\\udc03"', 'aé\n𝐃'],
  ['string', '12345678901234567890.10', '12345678901234567890.10'],
  ['string', '{"a": [1, 9007199254740993]}', '{"a": [1, 9007199254740993]}'],
  ['json', '"text"', '"text"'],
  ['json', '[1.10]', '[1.10]'],
  ['binary', '"AP8="', 'AP8='],
])('%s reads %s as %s', ([type, json, expected]) => {
  expect(read(type, json)).toBe(expected);
});

test.for([
  ['int64', '1.5', 'not a whole number'],
  ['int64', 'true', 'not a number'],
  ['int64', '"x"', 'not a number'],
  ['int64', '""', 'not a number'],
  ['int64', '"-"', 'not a number'],
  ['int64', '"0x10"', 'not a number'],
  ['int64', '9223372036854775808', 'out of range'],
  ['int64', '1e999999999', 'out of range'],
  ['int32', '2147483648', 'out of range'],
  ['uint64', '-1', 'out of range'],
  ['decimal(4,2)', '1.005', 'more than 2 decimals'],
  ['decimal(4,2)', '100', 'out of range'],
  ['float64', '1e999', 'out of range'],
  ['float64', '[1]', 'not a number'],
  ['boolean', '2', 'neither'],
  ['timestamp', '"03/04/2026"', '--date-order'],
  ['timestamp', '"2026-02-30T00:00:00Z"', 'not a date'],
  ['timestamp', '"2026-01-01T24:00:00Z"', 'not a time of day'],
  ['timestamp', '"2026-01-01 10:00 EST"', 'not a time'],
  ['timestamp', '20260301', '--time-unit'],
  ['timestamp', '1e30', 'outside the years'],
  ['timestamp', 'true', 'not a time'],
  ['date', '"2026-03-01 10:00"', 'has a time of day'],
  ['binary', '"not base64!"', 'base64'],
])('%s rejects %s', ([type, json, reason]) => {
  expect(read(type, json)).toMatch(new RegExp(`^✗ .*${reason}`));
});

test('options settle the unit, the date order and the zone', () => {
  expect(read('timestamp', '1767261600', { unit: 'ms' })).toBe('1970-01-21T10:54:21.600Z');
  expect(read('timestamp', '"03/04/2026"', { order: 'dmy' })).toBe('2026-04-03T00:00:00Z');
  expect(read('timestamp', '"03/04/2026"', { order: 'mdy' })).toBe('2026-03-04T00:00:00Z');
  expect(read('timestamp', '"2026-07-01 10:00"', { zone: 'Europe/Paris' })).toBe('2026-07-01T08:00:00Z');
  expect(read('timestamp', '"2026-07-01 10:00Z"', { zone: 'Europe/Paris' })).toBe('2026-07-01T10:00:00Z');
});

test.for(['America/New_York', 'Australia/Lord_Howe'])(
  'wall-clock times around the clock changes of %s are the instants that DuckDB takes',
  async (zone) => {
    const days = ['2026-03-08', '2026-11-01', '2026-04-05', '2026-10-04'];
    const texts = days.flatMap((day) =>
      ['00:59', '01:00', '01:45', '02:00', '02:15', '03:00'].map((clock) => `${day} ${clock}:00`),
    );
    const duckdb = await plainDuckDb(zone);
    const [expected] = await (
      await duckdb.run(`SELECT ${texts.map((text) => `epoch_ms(TIMESTAMPTZ '${text}')`)}`)
    ).getRows();
    expect(texts.map((text) => Date.parse(read('timestamp', `"${text}"`, { zone })))).toEqual(expected.map(Number));
  },
);

test('any integer, decimal, float or time comes back exactly', () => {
  const sized = (digits) =>
    fc
      .integer({ min: 0, max: digits })
      .chain((count) => fc.bigInt({ min: 1n - 10n ** BigInt(count), max: 10n ** BigInt(count) - 1n }));
  const dates = fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true });
  fc.assert(
    fc.property(
      fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      sized(38),
      sized(18),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      dates,
      (long, wide, narrow, float, date) => {
        expect(read('int64', long)).toBe(`${long}`);
        expect(read('uint64', long + 2n ** 63n)).toBe(`${long + 2n ** 63n}`);
        expect(read('decimal(38,5)', decimalText(wide, 5))).toBe(decimalText(wide, 5));
        expect(read('decimal(18,3)', decimalText(narrow, 3))).toBe(decimalText(narrow, 3));
        expect(Number(read('float64', decimalText(narrow, 7)))).toBe(Number(decimalText(narrow, 7)));
        expect(Number(read('float64', float))).toBe(float + 0);
        expect(Date.parse(read('timestamp', JSON.stringify(date)))).toBe(date.getTime());
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
