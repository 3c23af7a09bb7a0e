/** Random statements of many shapes, each with random predicates. */
import { predicateMaker } from './random-predicates.js';
import { NAMES } from './random-tables.js';

export { randomIndexes } from './random-tables.js';

/** Returns a function that makes a statement and its parameters. Each selects the numbers of the rows that it finds. */
export function statementMaker(die, indexes) {
  const { pick, below } = die;
  const { where, leaf, takeParams } = predicateMaker(die, indexes);
  const all = ['n', ...NAMES];
  const swapped = { i: 'id', id: 'i', ts: 'seen', seen: 'ts' };

  /** Something to select from that has every column's name, though not always its meaning. */
  function source(depth = below(3)) {
    if (depth === 0) return pick(['events', 'events', 'events', 'EVENTS', '"events"', 'main.events', 'memory.events']);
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
      `WITH events AS (FROM ${source(1).replaceAll(/(main|memory)\./g, '')} WHERE ${where()}) SELECT n, (SELECT max(n) FROM events) AS m FROM events WHERE ${where()}`,
    () =>
      `WITH a AS (FROM events WHERE ${where()}), events AS (FROM a ORDER BY n LIMIT 5) SELECT n FROM a WHERE ${where()} UNION ALL SELECT -n FROM events`,
    () =>
      `WITH RECURSIVE r AS (SELECT n FROM events WHERE ${where()} UNION SELECT e.n FROM r JOIN events e ON e.n = r.n + 3 WHERE ${where('e.')}) SELECT n FROM r WHERE n > 4`,
    () => `SELECT count(*), min(id), max(s), max(x), min(b), count(w) FROM events WHERE ${where()}`,
    () => `SELECT n FROM query_table('events') UNION ALL SELECT -n FROM events WHERE ${where()}`,
  ];
  return () => {
    const sql = pick(shapes)();
    return { sql, params: takeParams() };
  };
}
