/** Random tables and statements that crowd around the places where pruning could go wrong. */

const TIMES = [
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
const NAMES = Object.keys(COLUMNS);
const NUMERIC = ['i', 'id', 'u', 'x', 'p', 'w'];
const TEMPORAL = ['ts', 'seen', 'day'];

const quote = (text) => `'${text.replaceAll("'", "''")}'`;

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

/** Returns a function that makes a statement and its parameters. Each selects the numbers of the rows that it finds. */
export function statementMaker(die, indexes) {
  const { pick, chance, some, below } = die;
  let params = [];
  const parameter = (value) => `$${params.push(value)}`;

  function numberConstant(name) {
    const text = pick(COLUMNS[chance(0.7) ? name : pick(NUMERIC)][2]);
    if (!Number.isFinite(Number(text)))
      return chance(0.2) ? parameter(Number(text)) : `'${text}'::${pick(['DOUBLE', 'FLOAT'])}`;
    return pick([
      () => text,
      () => text,
      () => text,
      () => text,
      () => quote(text),
      () => quote(pick(['1.4', '1.5', '2.495', '-0.5'])),
      () =>
        `(${text})::${pick(['DOUBLE', 'FLOAT', 'HUGEINT', 'BIGINT', 'UBIGINT', 'DECIMAL(38,0)', 'DECIMAL(38,20)', 'DECIMAL(18,3)', 'VARCHAR'])}`,
      () =>
        pick([
          '0.5',
          '1.005',
          '2.5e0',
          '-1.5',
          '99999999999999999999',
          '-99999999999999999999',
          '1e999',
          '0.49999999999999999999999999999999999',
          '9007199254740992e0',
        ]),
      () => `${text} ${pick(['+', '-', '*', '/', '//'])} ${pick(['1', '2', '0.5', '1e0'])}`,
      () => `${pick(['abs', '-', 'round', 'floor'])}(${text})`,
      () => parameter(pick([Number(text), text, /^-?\d+$/.test(text) ? BigInt(text) : 1.5])),
    ])();
  }

  function timeConstant() {
    const time = pick(TIMES);
    const [wall, date] = [time.replace('T', ' ').replace('Z', ''), time.slice(0, 10)];
    const base = pick([
      () => quote(pick([time, wall, date, `${wall}+05:30`, `${date.slice(0, 8)}01`, `${wall.slice(0, 13)}:00:00`])),
      () => quote(pick([time, wall, date])),
      () => `TIMESTAMPTZ ${quote(pick([time, wall, 'infinity', '-infinity']))}`,
      () => `TIMESTAMP ${quote(pick([wall, date, '2026-03-08 02:30:00', '2026-11-01 01:30:00']))}`,
      () => `DATE ${quote(pick([date, date, `${date.slice(0, 8)}01`, 'infinity']))}`,
      () => `${quote(wall)}::${pick(['TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS'])}`,
      () => pick(['now()', 'current_date', 'current_timestamp', 'today()']),
      () => parameter(pick([new Date(time), time, date])),
    ])();
    return /^[A-Z]/.test(base) && chance(0.3)
      ? `${base} ${pick('+-')} INTERVAL ${pick(['1 DAY', '1 SECOND', '1 MONTH', '1 MICROSECOND'])}`
      : base;
  }

  function textConstant() {
    const text = pick(COLUMNS.s[2]);
    return pick([
      () => quote(text),
      () => quote(text),
      () => quote(text),
      () => `${quote(text)} || ${quote(pick(['', 'a']))}`,
      () => `${quote(text)} COLLATE NOCASE`,
      () => parameter(text),
      () => `chr(${pick([0, 97])})`,
    ])();
  }

  function constant(name) {
    if (chance(0.03)) return 'NULL';
    if (NUMERIC.includes(name)) return numberConstant(name);
    if (TEMPORAL.includes(name)) return timeConstant();
    if (name === 's') return textConstant();
    if (name === 'f') return pick(['true', 'false', "'true'", '1', '0']);
    const hex = pick(COLUMNS.b[2]);
    return pick([
      () => `unhex('${hex}')`,
      () => quote(hex.replaceAll(/../g, '\\x$&')),
      () => parameter(Buffer.from(hex, 'hex')),
    ])();
  }

  function wrappedTime(column) {
    const unit = pick(['second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year', 'decade', 'DAYS']);
    const wrapped = pick([
      `${column}::DATE`,
      `date(${column})`,
      `${column}::TIMESTAMP`,
      `${column}::TIMESTAMPTZ`,
      `date_trunc('${unit}', ${column})`,
      `date_trunc('${unit}', ${column})`,
      `time_bucket(INTERVAL ${pick(['15 MINUTE', '1 DAY', '2 MONTH'])}, ${column})`,
      `(${column} ${pick('+-')} INTERVAL ${pick(['1 HOUR', '1 DAY', '1 MONTH'])})`,
      `(${column} AT TIME ZONE '${pick(['UTC', 'Asia/Tokyo'])}')`,
    ]);
    return chance(0.25) ? wrappedTime(wrapped) : wrapped;
  }

  /** The left side of a comparison, and a maker of constants to go with it. */
  function subject(prefix, name) {
    const column = prefix + name;
    if (TEMPORAL.includes(name) && chance(0.5)) {
      if (chance(0.75)) return [wrappedTime(column), timeConstant];
      const [call, count] = pick([
        [`year(${column})`, (ms) => new Date(ms).getUTCFullYear() + pick([0, 0, 0.5])],
        [`extract(year FROM ${column})`, (ms) => new Date(ms).getUTCFullYear()],
        [`epoch(${column})`, (ms) => ms / 1000 + pick([0, 0, 0.2])],
        [`epoch_ms(${column})`, (ms) => ms + pick([0, 1])],
        [`epoch_us(${column})`, (ms) => BigInt(ms) * 1000n],
      ]);
      return [call, () => String(count(Date.parse(pick(TIMES))))];
    }
    const disguised = NUMERIC.includes(name)
      ? [`${column}::DOUBLE`, `${column}::BIGINT`, `-${column}`, `${column}::VARCHAR`]
      : [`${column}::${COLUMNS[name][1]}`, `${column}::VARCHAR`];
    return [chance(0.08) ? pick(disguised) : column, () => constant(name)];
  }

  function textMatch(column) {
    const stem = [...pick(COLUMNS.s[2])].slice(0, pick([0, 1, 2, 66, 80])).join('');
    const pattern = quote(stem + pick(['%', '%', '', '_', '%c', '%%', '\\%', '_%']));
    const not = pick(['', '', 'NOT ']);
    return pick([
      `${column} ${not}LIKE ${pattern}`,
      `${column} ${not}LIKE ${pattern}`,
      `${column} ${not}ILIKE ${pattern}`,
      `${column} ${not}LIKE ${pattern} ESCAPE ${quote(pick(['\\', 'a', '!']))}`,
      `${not}starts_with(${column}, ${quote(stem)})`,
      `${not}${column} GLOB ${quote(stem + pick(['*', '', '?', '[a-c]']))}`,
      `${not}contains(${column}, ${quote(stem)})`,
    ]);
  }

  function leaf(prefix, name = pick(NAMES)) {
    if (name === 's' && chance(0.4)) return textMatch(prefix + name);
    if (name === 'f' && chance(0.6)) return `${prefix}f${pick(['', ' IS TRUE', ' IS NOT TRUE', ' IS FALSE'])}`;
    const [left, value] = subject(prefix, name);
    const operator = pick(['=', '=', '<>', '<', '<=', '>', '>=']);
    const not = pick(['', '', 'NOT ']);
    return pick([
      () => `${left} ${operator} ${value()}`,
      () => `${left} ${operator} ${value()}`,
      () => `${value()} ${operator} ${left}`,
      () => `${left} ${not}BETWEEN ${value()} AND ${chance(0.9) ? value() : prefix + name}`,
      () => `${left} ${not}IN (${some(4, value)})`,
      () => pick([(list) => `${left} ${not}IN [${list}]`, (list) => `${left} = ANY([${list}])`])(some(3, value)),
      () => `${left} IS ${not}NULL`,
      () => `${left} IS ${not}DISTINCT FROM ${value()}`,
    ])();
  }

  function predicate(prefixes, depth = pick([0, 0, 1, 1, 2])) {
    const prefix = pick(prefixes);
    if (chance(0.12)) {
      const index = pick(indexes);
      const point = (name) => `${prefix}${name} IN (${some(4, () => valueSql(name, pick(COLUMNS[name][2])))})`;
      return `(${[...index.slice(0, -1).map(point), leaf(prefix, index.at(-1))].join(' AND ')})`;
    }
    if (depth === 0) return chance(0.02) ? pick(['true', 'false', 'NULL', '1 = 0']) : `(${leaf(prefix)})`;
    const part = () => predicate(prefixes, depth - 1);
    return chance(0.25) ? `(NOT ${part()})` : `(${part()} ${pick(['AND', 'OR'])} ${part()})`;
  }

  const where = (...prefixes) => predicate(prefixes.length > 0 ? prefixes : ['']);
  const all = ['n', ...NAMES];
  const swapped = { i: 'id', id: 'i', ts: 'seen', seen: 'ts' };

  /** Something to select from that has every column's name, though not always its meaning. */
  function source(depth = below(3)) {
    if (depth === 0) return pick(['events', 'events', 'events', 'EVENTS', '"events"', 'main.events']);
    const inner = source(depth - 1);
    return pick([
      () => `(SELECT * FROM ${inner} WHERE ${where()})`,
      () => `(SELECT DISTINCT * FROM ${inner})`,
      () => `(SELECT ${all.map((name) => `${swapped[name] ?? name} AS ${name}`)} FROM ${inner})`,
      () => `(FROM ${inner} t(n, seen, ts))`,
      () => `(SELECT * REPLACE (coalesce(i, 1) AS i, 5 AS id) FROM ${inner})`,
      () => `(SELECT * EXCLUDE (id), 1 AS id FROM ${inner})`,
      () => `(SELECT 3 AS i, * FROM ${inner})`,
      () => `(FROM ${inner} ORDER BY ALL LIMIT 12)`,
      () => `(SELECT DISTINCT ON (f) * FROM ${inner} ORDER BY f, n, ${NAMES})`,
      () => `(SELECT rank() OVER (ORDER BY n) AS n, ${NAMES} FROM ${inner})`,
      () => `(FROM ${inner} QUALIFY rank() OVER (PARTITION BY f ORDER BY n) < 4)`,
      () => `(SELECT sum(n) AS n, ${NAMES} FROM ${inner} GROUP BY ${pick(['ALL', `${NAMES}`, `ROLLUP (${NAMES})`])})`,
      () =>
        `(FROM ${inner} WHERE ${where()} ${pick(['UNION ALL', 'EXCEPT', 'INTERSECT'])} FROM events WHERE ${where()})`,
      () =>
        `(SELECT ${pick('ab')}.* FROM ${inner} a ${pick(['LEFT', 'RIGHT', 'FULL', ''])} JOIN events b ON a.n = b.n + 1 AND ${where('a.', 'b.')})`,
    ])();
  }

  const joinKind = () => pick(['', 'LEFT', 'LEFT', 'RIGHT', 'FULL']);
  const shapes = [
    ...Array(8).fill(() => `SELECT n FROM events WHERE ${where()}`),
    ...Array(4).fill(() => `SELECT n FROM ${source()} WHERE ${where()}`),
    ...Array(3).fill(
      () =>
        `SELECT a.n, b.n FROM ${source(below(2))} a ${joinKind()} JOIN ${source(below(2))} b ON a.n = b.n + 1 AND ${where('a.', 'b.')} WHERE ${where('a.', 'b.')}`,
    ),
    () =>
      `SELECT a.n, b.n, c.n FROM events a ${joinKind()} JOIN events b ON a.n = b.n + 1 ${joinKind()} JOIN events c ON c.n = a.n + 2 AND ${where('a.', 'b.', 'c.')} WHERE ${where('b.', 'c.')}`,
    () =>
      `SELECT a.n, b.n FROM events a ${joinKind()} JOIN events b USING (i) WHERE ${leaf(pick(['', '', 'a.', 'b.']), 'i')}`,
    () => `SELECT n FROM events NATURAL ${joinKind()} JOIN (VALUES (1), (4)) v(i) WHERE ${leaf('', 'i')}`,
    () =>
      `SELECT n FROM events a ${pick(['SEMI', 'ANTI'])} JOIN events b ON a.n = b.n + 1 AND ${where('a.', 'b.')} WHERE ${where()}`,
    () =>
      `SELECT a.n, b.n FROM events a ASOF ${pick(['', 'LEFT'])} JOIN events b ON a.n > b.n WHERE ${where('a.', 'b.')}`,
    () => `SELECT a.n, v.k FROM events a POSITIONAL JOIN range(60) v(k) WHERE ${where()}`,
    () =>
      `SELECT a.n, b.n FROM events a, LATERAL (FROM events c WHERE c.n = a.n + 1 AND ${where('a.', 'c.', '')}) b WHERE ${where('a.', 'b.')}`,
    () =>
      `SELECT n FROM events a WHERE ${pick(['', 'NOT'])} EXISTS (FROM events b WHERE b.n = a.n + 1 AND ${where('a.', 'b.', '')})`,
    () =>
      `SELECT n FROM events WHERE n ${pick(['', 'NOT'])} IN (SELECT n + 1 FROM events WHERE ${where()}) AND ${where()}`,
    () => `SELECT n, (SELECT count(*) FROM events WHERE ${where()})${pick(['', ' AS c'])} FROM events WHERE ${where()}`,
    () =>
      `WITH e AS ${pick(['', 'MATERIALIZED'])} (FROM ${source()}) SELECT n FROM e WHERE ${where()} UNION ALL SELECT -n FROM e WHERE ${where()}`,
    () =>
      `WITH events AS (FROM ${source(1).replaceAll('main.', '')} WHERE ${where()}) SELECT n, (SELECT max(n) FROM events) AS m FROM events WHERE ${where()}`,
    () =>
      `WITH a AS (FROM events WHERE ${where()}), events AS (FROM a ORDER BY n LIMIT 5) SELECT n FROM a WHERE ${where()} UNION ALL SELECT -n FROM events`,
    () =>
      `WITH RECURSIVE r AS (SELECT n FROM events WHERE ${where()} UNION SELECT e.n FROM r JOIN events e ON e.n = r.n + 3 WHERE ${where('e.')}) SELECT n FROM r WHERE n > 4`,
    () => `SELECT count(*), min(id), max(s), max(x), min(b), count(w) FROM events WHERE ${where()}`,
    () => `SELECT n FROM query_table('events') UNION ALL SELECT -n FROM events WHERE ${where()}`,
  ];
  return () => {
    params = [];
    const sql = pick(shapes)();
    return { sql, params };
  };
}
