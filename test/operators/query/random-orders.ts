/** Random statements whose answers depend on an order: windows, ORDER BY with LIMIT, and ordered aggregates. */
import { notInOracle, predicateMaker } from './random-predicates.js';
import { NAMES } from './random-tables.js';

const WHOLE = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
const FRAMES = ['', '', WHOLE, 'ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING', `${WHOLE} EXCLUDE CURRENT ROW`];

/** Returns a function that makes a statement and its parameters. Each has exactly one right order of rows. */
export function orderMaker(die, indexes) {
  const { pick, chance, some, below } = die;
  const { where, takeParams } = predicateMaker(die, indexes);
  const key = () => pick(NAMES) + pick(['', '', ' DESC']) + pick(['', '', '', ' NULLS FIRST', ' NULLS LAST']);
  /** `n` is unique, so no rows tie. */
  const order = () => `ORDER BY ${chance(0.35) ? '' : `${some(2, key)}, `}n${pick(['', ' DESC'])}`;
  const filter = () => (chance(0.5) ? `WHERE ${where()}` : '');

  /** The oracle is spared repeated keys, which DuckDB gets wrong even without its optimizer. */
  function partition(pool) {
    const keys = [...new Set(some(2, () => pick(pool)))];
    const repeat = chance(0.4) ? notInOracle(`, ${pick(['', 'events.'])}${pick(keys)}`) : '';
    return chance(0.15) ? '' : `PARTITION BY ${keys}${repeat}`;
  }

  function windowCall(pool) {
    const [over, ordered, value] = [partition(pool), order(), pick(NAMES)];
    const own = pick([order(), ordered]);
    return pick([
      `${pick(['count(*)', 'sum(n)', `max(${value})`, `count(DISTINCT ${value})`, 'sum(n) FILTER (f)'])} OVER (${over})`,
      `${pick(['count(*)', 'sum(n)', `min(${value})`, `list(n ${own})`])} OVER (${over})`,
      `${pick(['row_number()', 'ntile(3)', `lag(${value})`, `lead(n, 2)`])} OVER (${over} ${ordered})`,
      `${pick(['rank()', 'dense_rank()', 'cume_dist()', 'sum(n)'])} OVER (${over} ORDER BY ${some(2, key)})`,
      `${pick(['sum(n)', `first_value(${value})`, `last_value(${value} IGNORE NULLS)`])} OVER (${over} ${ordered} ${pick(FRAMES)})`,
      `${pick(['row_number(', 'rank(', 'first_value(n ', 'list(n '])}${own}) OVER (${over} ${ordered} ${pick([WHOLE, ''])})`,
    ]);
  }

  function ranking(pool) {
    const own = chance(0.3) ? order() : '';
    return `${pick(['row_number', 'row_number', 'rank'])}(${own}) OVER (${partition(pool)} ${order()} ${own && WHOLE})`;
  }

  const top = () => pick(['= 1', '= 1', '<= 2', '< 4', '= 2']);
  const limit = () => `LIMIT ${1 + below(8)}${pick(['', '', ` OFFSET ${below(5)}`])}`;
  const columns = () => pick(['*', 'n', `n, ${some(2, () => pick(NAMES))}`, 'n, TRY_CAST(id AS INTEGER) AS small']);
  const shapes = [
    (pool) => `SELECT n, ${some(3, () => windowCall(pool))} FROM events ${filter()} ORDER BY n`,
    (pool) => `SELECT n, ${windowCall(pool)}, ${windowCall(pool)} FROM events ${filter()} ORDER BY n`,
    (pool) => `SELECT n, count(*) OVER (${partition(pool)}), sum(n) OVER (${partition(pool)}) FROM events ORDER BY n`,
    (pool) => `SELECT n, v FROM (SELECT *, ${windowCall(pool)} AS v FROM events) WHERE ${where()} ORDER BY n`,
    (pool) => `SELECT ${columns()} FROM events ${filter()} QUALIFY ${ranking(pool)} ${top()} ${order()}`,
    (pool) => `FROM (SELECT ${columns()}, ${ranking(pool)} AS r FROM events ${filter()}) WHERE r ${top()} ORDER BY n`,
    // The first rows by one column. Rows may tie, so only that column is shown.
    (pool, name = pick(NAMES)) =>
      `SELECT ${name} FROM events QUALIFY row_number() OVER (${partition(pool)} ORDER BY ${name} ${pick(['', 'DESC'])}) ${top()} ORDER BY 1`,
    () => `SELECT ${columns()} FROM events ${filter()} ${order()} ${limit()}`,
    () => `SELECT ${columns()} FROM events ${filter()} ${order()} ${pick([limit(), ''])}`,
    () => `SELECT n FROM (FROM events ${order()} ${limit()}) WHERE ${where()} ${order()}`,
    (pool) => `SELECT DISTINCT ON (${pool[0]}) n FROM events ${filter()} ORDER BY ${pool[0]}, ${key()}, n`,
    (pool) =>
      `SELECT list(n ${order()}), first(n ${order()}), max(${pick(NAMES)}) FROM events ${filter()} GROUP BY ${pool[0]} ORDER BY min(n)`,
    () => `SELECT ${some(3, () => `${pick(['min', 'max', 'count'])}(${pick(NAMES)})`)} FROM events`,
  ];
  return () => {
    // Windows that draw on the same few keys are the ones that DuckDB tries to compute together.
    const sql = pick(shapes)([pick(['f', ...NAMES]), pick(NAMES)]);
    return { sql, params: takeParams(), isOrdered: true };
  };
}
