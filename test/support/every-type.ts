/** A table with every column type, and values at the edges of each. Values are text, so none is rounded on the way. */
import { newTable } from './tables.js';

export const EDGES = {
  at: [
    'timestamp',
    '0001-01-01T00:00:00.000000Z',
    '1582-10-10T12:00:00.000000Z',
    '1969-12-31T23:59:59.999999Z',
    '2026-03-01T00:00:00.000001Z',
    '2026-03-01T00:00:00.000999Z',
    '2026-03-01T00:00:00.001000Z',
    '9999-12-31T23:59:59.999999Z',
  ],
  day: ['date', '0001-01-01', '1582-10-10', '1969-12-31', '2026-03-01', '9999-12-31'],
  flag: ['boolean', 'false', 'true'],
  small: ['int32', '-2147483648', '0', '2147483647'],
  big: ['int64', '-9223372036854775808', '9007199254740992', '9007199254740993', '9223372036854775807'],
  unsigned: ['uint64', '0', '9007199254740993', '9223372036854775808', '18446744073709551615'],
  real: ['float64', '-Infinity', '-1.7976931348623157e+308', '-0', '0', '5e-324', '0.1', '1e+21', 'Infinity', 'NaN'],
  cents: ['decimal(4,2)', '-99.99', '-0.01', '0.00', '0.07', '99.99'],
  price: ['decimal(18,2)', '-9999999999999999.99', '0.29', '90071992547409.93', '9999999999999999.99'],
  wide: [
    'decimal(38,10)',
    '-9999999999999999999999999999.9999999999',
    '0.0000000001',
    '1234567890123456789012345678.0123456789',
  ],
  'a "text".x,`y': [
    'string',
    '',
    ' ',
    'a\u0000b',
    `${'a'.repeat(63)}é!`,
    `${'z'.repeat(70)}1`,
    `${'z'.repeat(62)}😀`,
    `${'é'.repeat(31)}\u07ffx`,
    '\ufffd',
    '😀',
    '\u{10ffff}'.repeat(20),
  ],
  text: ['string', '', 'b', `${'a'.repeat(63)}é!`, `${'z'.repeat(70)}1`, `${'z'.repeat(62)}😀`, '\ufffd', '😀'],
  bytes: ['binary', '', '00', 'c328', 'ff'.repeat(70)],
  doc: ['json', '{"a":[1,"é"]}', '[]'],
};

const entries = Object.entries(EDGES).map(([name, [type, ...values]]) => ({ name, type, values: [...values, null] }));
export const TYPES = Object.fromEntries(entries.map(({ name, type }) => [name, type]));

/** Thirty rows, in which each value meets different neighbours. */
export const EDGE_ROWS = Array.from({ length: 30 }, (_, n) => ({
  n: String(n),
  ...Object.fromEntries(
    entries.map(({ name, values }) => [name, values[(n < 12 ? n : 7 * n + (n >> 1)) % values.length]]),
  ),
}));

function inputOf(row) {
  const typed = (name, text) => {
    if (text === null) return null;
    if (TYPES[name] === 'binary') return Buffer.from(text, 'hex');
    if (TYPES[name] === 'json') return JSON.parse(text);
    return TYPES[name] === 'float64' ? Number(text) : text;
  };
  const fields = Object.entries(row).map(([name, text]) => [name, typed(name, text)]);
  return { ts: new Date(Date.UTC(2026, 2, 1, 0, Number(row.n))), ...Object.fromEntries(fields) };
}

/** The first twelve rows get a page each, so that every value is a bound. The others share pages in threes. */
export async function edgeTable() {
  const made = await newTable({ n: 'int32', ...TYPES }, { indexes: [['big']] });
  for (let start = 0, count = 1; start < EDGE_ROWS.length; start += count, count = start < 12 ? 1 : 3) {
    const { firstRejection } = await made.table.append(EDGE_ROWS.slice(start, start + count).map(inputOf));
    if (firstRejection) throw new Error(firstRejection);
  }
  return made;
}
