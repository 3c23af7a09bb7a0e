/**
 * Random joins of the table with files, VALUES, table functions and subqueries. All of them use the same few column
 * names, so that it is hard to tell which relation a name belongs to.
 */
import { scratchFile } from '../../support/tables.js';

const SHARED = ['id', 'i', 'k'];
const KINDS = ['', '', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'];

/** Returns a function that makes a statement. */
export function joinMaker({ pick, chance, below }) {
  /** The values of a column differ, so that an ASOF join has one nearest row. */
  const rowsOf = (names) => {
    const columns = names.map(() => [-1, 0, 1, 2, 3, 5, 7].filter(() => chance(0.7)).concat(8, 9, 10, 11));
    return [0, 1, 2, 3].map((row) => columns.map((values) => values[row]));
  };
  const someNames = () => pick([['id'], ['i'], ['k'], ['id', 'k'], ['k', 'id'], ['k', 'i'], ['i', 'id']]);
  const files = Array.from({ length: 4 }, (_, at) => {
    const names = someNames();
    return { names, path: `'${scratchFile(`r${at}.csv`, `${[names, ...rowsOf(names)].join('\n')}\n`)}'` };
  });
  let aliasCount = 0;

  /** A relation has its SQL, its aliases with their columns, and says whether its rows have a fixed order. */
  function leaf(sql, names, columnAliases = '') {
    const alias = `r${aliasCount++}`;
    return { sql: `${sql} ${alias}${columnAliases}`, sources: [{ alias, names }], isLeaf: true };
  }

  function other() {
    const [names, file] = [someNames(), pick(files)];
    const values = `VALUES ${rowsOf(names).map((row) => `(${row})`)}`;
    const made = pick([
      () => leaf(file.path, file.names),
      () => leaf(file.path, file.names),
      () => leaf(`read_csv(${file.path})`, file.names),
      () => leaf(`(${values})`, names, `(${names})`),
      () => leaf(`(SELECT ${names} FROM (${values}) v(${names}))`, names),
      () => leaf(`(SELECT unnest({${names.map((name) => `${name}: ${below(3)}`)}}))`, names),
      () => leaf('range(4)', [names[0]], `(${names[0]})`),
    ])();
    return { ...made, hasDistinctValues: true };
  }

  const table = () =>
    pick([
      () => leaf('events', ['n', 'i', 'id']),
      () => leaf('events', ['n', 'i', 'id']),
      () => leaf('(SELECT id, i FROM events)', ['id', 'i']),
      () => leaf('(SELECT i, id, n FROM events)', ['id', 'k', 'n'], '(id, k)'),
      () => leaf('(SELECT id, n - 1 FROM events)', ['id']),
      () => leaf('(SELECT * RENAME (i AS k) FROM events)', ['n', 'k', 'id']),
    ])();

  const namesOf = ({ sources }) => sources.flatMap(({ names }) => names);
  const qualified = ({ sources }, source = pick(sources)) => `${source.alias}.${pick(source.names)}`;
  const comparison = (name) =>
    `${name} ${pick([`= ${below(4)}`, `= ${below(4)}`, `> ${below(6)}`, '< 1', 'IN (1, 2)', 'IS NULL', 'IS NOT NULL', '<> 1'])}`;
  const predicate = (relation) => comparison(chance(0.75) ? pick(namesOf(relation)) : qualified(relation));

  function join(left, right) {
    const both = { sources: [...left.sources, ...right.sources] };
    const common = SHARED.filter((name) => namesOf(left).includes(name) && namesOf(right).includes(name));
    const [kind, rightSql] = [pick(KINDS), right.isLeaf ? right.sql : `(${right.sql})`];
    const ofKind = (words, tail = '') => ({
      sql: `${left.sql} ${words} ${kind} JOIN ${rightSql} ${tail}`,
      sources: kind === 'SEMI' || kind === 'ANTI' ? left.sources : both.sources,
    });
    const on = () => `ON ${qualified(left)} = ${qualified(right)}${chance(0.3) ? ` AND ${predicate(both)}` : ''}`;
    const ways = [
      () => ofKind('', on()),
      () => ofKind('', on()),
      () => ({ ...both, sql: `${left.sql} CROSS JOIN ${rightSql}` }),
    ];
    if (common.length > 0)
      for (const way of [() => ofKind('NATURAL'), () => ofKind('', `USING (${pick(common)})`)]) ways.push(way, way);
    // Which of several equal rows an ASOF join finds is open, and a RIGHT or FULL one shows the others.
    if (right.hasDistinctValues) ways.push(() => ofKind('ASOF', `ON ${qualified(left)} >= ${qualified(right)}`));
    if (right.hasDistinctValues && common.length > 0) ways.push(() => ofKind('ASOF', `USING (${pick(common)})`));
    if (left.isLeaf && right.isLeaf && !left.isUnordered && !right.isUnordered)
      ways.push(() => ({ ...both, sql: `${left.sql} POSITIONAL JOIN ${rightSql}` }));
    if (right.isLeaf)
      ways.push(() => {
        const inner = `(FROM ${rightSql} WHERE ${qualified(right)} = ${qualified(left)} AND ${predicate(both)})`;
        const lateral = leaf(inner, namesOf(right));
        const sql = `${left.sql} ${pick(['', 'LEFT'])} JOIN LATERAL ${lateral.sql} ON true`;
        return { sql, sources: [...left.sources, ...lateral.sources] };
      });
    return pick(ways)();
  }

  /** A subquery that passes the columns of a join on, perhaps under other names. */
  function wrapped(relation) {
    const [name, { alias }] = [pick(namesOf(relation)), pick(relation.sources)];
    const list = pick([
      '*',
      '*',
      '*',
      `${alias}.*`,
      `${alias}.*, *`,
      `${name}, *`,
      `* EXCLUDE (${name})`,
      `* EXCLUDE (${qualified(relation)})`,
      `* REPLACE (2 AS ${name})`,
      `* RENAME (${name} AS ${pick(SHARED)})`,
      `COLUMNS('^(i|k)'), ${name}`,
      `* LIKE 'i%'`,
      `${alias}.* AS ${name}, *`,
    ]);
    const aliases = pick([[], [], ['k'], ['i', 'k'], ['a', 'b', 'c'], ['k', 'id', 'i']]);
    const names = aliases.length > 0 ? [...aliases, name] : [...new Set(namesOf(relation))];
    const made = leaf(`(SELECT ${list} FROM ${relation.sql})`, names, aliases.length > 0 ? `(${aliases})` : '');
    return { ...made, isUnordered: true };
  }

  /** A join of this many relations, of which the one at `tableAt` reads the table. */
  function tree(size, tableAt) {
    if (size === 1) return tableAt === 0 ? table() : other();
    const leftSize = chance(0.75) ? size - 1 : 1 + below(size - 1);
    const joined = join(tree(leftSize, tableAt), tree(size - leftSize, tableAt - leftSize));
    return chance(0.2) ? wrapped(joined) : joined;
  }

  return () => {
    aliasCount = 0;
    const size = pick([2, 3, 3, 3, 4]);
    const from = tree(size, chance(0.4) ? size - 1 : below(size));
    const rows = `FROM ${from.sql} WHERE ${predicate(from)}`;
    // With its optimizer off, as in the oracle, DuckDB can crash on an ASOF join in a correlated subquery.
    if (chance(0.85) || rows.includes('ASOF')) return { sql: rows };
    // A name that no relation inside has means the outer query's.
    const outer = pick([table, other])();
    return { sql: `SELECT count(*) FROM ${outer.sql} WHERE EXISTS (${rows} AND ${predicate(outer)})` };
  };
}
