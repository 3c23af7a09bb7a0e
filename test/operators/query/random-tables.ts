/** Random tables whose values crowd around the places where pruning could go wrong. */

export const TIMES = [
  '2026-03-01T00:00:00Z',
  '2026-02-28T23:59:59.999999Z',
  '2026-03-01T00:00:00.000001Z',
  '2026-03-01T10:30:00Z',
  '2026-03-02T00:00:00Z',
  '2026-03-08T06:59:59Z',
  '2026-03-08T07:00:00Z',
  '2026-11-01T05:30:00Z',
  '2026-11-01T06:30:00Z',
  '2025-12-31T23:30:00Z',
  '2026-01-01T00:00:00Z',
  '2026-04-01T03:00:00.5Z',
  '1969-12-31T23:59:59.9995Z',
  '1970-01-01T00:00:00Z',
  '2011-12-30T10:00:00Z',
  '0001-01-02T00:00:00Z',
  '9999-12-30T23:59:59.999999Z',
];
const SMALL = ['-2', '-1', '0', '1', '2', '3', '5', '7', '100'];
const LONG = 'k'.repeat(70);

/** For each column: its type, its type in SQL, and the values that it takes, as text. */
export const COLUMNS = {
  ts: ['timestamp', 'TIMESTAMPTZ', TIMES],
  seen: ['timestamp', 'TIMESTAMPTZ', TIMES],
  day: ['date', 'DATE', TIMES.map((time) => time.slice(0, 10))],
  i: ['int32', 'INTEGER', [...SMALL, '16777216', '16777217', '2147483647', '-2147483648']],
  id: [
    'int64',
    'BIGINT',
    [...SMALL, '9007199254740992', '9007199254740993', '4294967296', '9223372036854775807', '-9223372036854775808'],
  ],
  u: ['uint64', 'UBIGINT', ['0', '1', '5', '9223372036854775807', '9223372036854775808', '18446744073709551615']],
  x: [
    'float64',
    'DOUBLE',
    [
      ...SMALL,
      '-0.0',
      '0.1',
      '0.30000000000000004',
      '0.3',
      '1e-300',
      '5e-324',
      '1e300',
      'NaN',
      'Infinity',
      '-Infinity',
      '9007199254740992',
    ],
  ],
  p: ['decimal(9,2)', 'DECIMAL(9,2)', [...SMALL, '0.01', '-0.01', '0.10', '1.50', '2.49', '9999999.99', '-9999999.99']],
  w: [
    'decimal(38,10)',
    'DECIMAL(38,10)',
    [
      ...SMALL,
      '0.0000000001',
      '-0.0000000001',
      '1.5',
      '0.4999999999',
      '12345678901234567.89',
      '-9999999999999999999999999999.9999999999',
    ],
  ],
  s: [
    'string',
    'VARCHAR',
    [
      '',
      'a',
      'A',
      'ab',
      'abc',
      'a%',
      'a_c',
      'a\\c',
      'b',
      '2',
      '100',
      "it's",
      'é',
      'пока',
      '\x7fc',
      '\ufffd',
      '𝐃',
      '\u{10ffff}',
      '\ufeffa',
      LONG,
      `${LONG}a`,
      `${LONG}z`,
      `${'k'.repeat(63)}é`,
    ],
  ],
  b: ['binary', 'BLOB', ['', '00', '0000', '61', '6100', '7f', '80', 'ff', 'ffff', 'ff'.repeat(70)]],
  f: ['boolean', 'BOOLEAN', ['true', 'false']],
};
export const NAMES = Object.keys(COLUMNS);
export const NUMERIC = ['i', 'id', 'u', 'x', 'p', 'w'];
export const TEMPORAL = ['ts', 'seen', 'day'];

export const quote = (text) => `'${text.replaceAll("'", "''")}'`;

export function valueSql(name, text) {
  if (text === null) return 'NULL';
  return name === 'b' ? `unhex('${text}')` : `${quote(text)}::${COLUMNS[name][1]}`;
}

export function randomRows({ pick, chance, below }) {
  return Array.from({ length: 25 + below(25) }, (_, n) => ({
    n: String(n),
    ...Object.fromEntries(NAMES.map((name) => [name, name !== 'ts' && chance(0.2) ? null : pick(COLUMNS[name][2])])),
  }));
}

export function randomIndexes({ pick }) {
  const composite = Array.from({ length: 8 }, () => [
    ...new Set([pick(NAMES), pick(NAMES), pick(NAMES)].slice(pick([0, 1]))),
  ]);
  return [...new Map([...NAMES.map((name) => [name]), ...composite].map((index) => [index.join(), index])).values()];
}
