/** Random predicates on the columns of a random table. */
import { COLUMNS, NAMES, NUMERIC, quote, TEMPORAL, TIMES, valueSql } from './random-tables.js';

const NARROW_TYPES = [
  'TINYINT',
  'INTEGER',
  'UINTEGER',
  'BIGINT',
  'DECIMAL(4,0)',
  'DECIMAL(3,2)',
  'DECIMAL(12,10)',
  'FLOAT',
];

/** Text that only the oracle reads. We see a comment. */
export const onlyInOracle = (sql) => `/*+${sql}*/`;

/** Text that the oracle does not read. */
export const notInOracle = (sql) => `/*(*/${sql}/*)*/`;

/** `takeParams` returns the parameters of the predicates made since it was last called. */
export function predicateMaker(die, indexes) {
  const { pick, chance, some } = die;
  const params = [];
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
    if (NUMERIC.includes(name) && chance(0.12)) {
      const type = pick(NARROW_TYPES);
      const cast = pick([
        `TRY_CAST(${column} AS ${type})`,
        `TRY_CAST(${column} AS ${type})`,
        `TRY(${column}::${type})`,
      ]);
      return [
        cast + pick(['', '', '', ' + 1', '::BIGINT']),
        () => (chance(0.7) ? pick(['0', '1', '5']) : constant(name)),
      ];
    }
    const disguised = NUMERIC.includes(name)
      ? [`${column}::DOUBLE`, `${column}::BIGINT`, `-${column}`, `${column}::VARCHAR`]
      : [
          `${column}::${COLUMNS[name][1]}`,
          `${column}::VARCHAR`,
          `TRY_CAST(${column} AS ${pick([COLUMNS[name][1], 'DATE', 'TIMESTAMP_S', 'TIMESTAMP_NS'])})`,
        ];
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

  /** A list parameter of strings, which plain DuckDB accepts only with a cast. A long one becomes a join. */
  function inListOfStrings(column, name) {
    const texts = some(3, () => (chance(0.1) ? null : pick(COLUMNS[name][2])));
    const list = parameter([pick(COLUMNS[name][2]), ...texts, ...Array(pick([0, 120])).fill(texts[0])]);
    const cast = onlyInOracle('CAST(') + list + onlyInOracle(` AS ${COLUMNS[name][1]}[])`);
    return pick([
      `${column} IN ${cast}`,
      `${column} NOT IN ${cast}`,
      `${column} = ANY(${cast})`,
      `list_contains(${cast}, ${column})`,
    ]);
  }

  function leaf(prefix, name = pick(NAMES)) {
    if (name === 's' && chance(0.4)) return textMatch(prefix + name);
    if (name === 'f' && chance(0.6)) return `${prefix}f${pick(['', ' IS TRUE', ' IS NOT TRUE', ' IS FALSE'])}`;
    if (name !== 'b' && chance(0.05)) return inListOfStrings(prefix + name, name);
    if (NUMERIC.includes(name) && chance(0.01)) return `TRY(${prefix}${name}::${pick(NARROW_TYPES)} > 0)`;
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
    if (depth === 0)
      return chance(0.02)
        ? pick(['true', 'false', 'NULL', '1 = 0', `('' = '' OR ${prefix}ts < now() AT TIME ZONE '')`])
        : `(${leaf(prefix)})`;
    const part = () => predicate(prefixes, depth - 1);
    return chance(0.25) ? `(NOT ${part()})` : `(${part()} ${pick(['AND', 'OR'])} ${part()})`;
  }

  const where = (...prefixes) => predicate(prefixes.length > 0 ? prefixes : ['']);
  return { where, leaf, takeParams: () => params.splice(0) };
}
