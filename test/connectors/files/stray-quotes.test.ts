import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { dice } from '../../support/random.js';
import { collect, newTable, scratchFile, until, values } from '../../support/tables.js';

const COLUMNS = { term: 'string', n: 'int64' };
const ts = '2026-03-01T10:00:00Z';
const numbersBelow = (count) => Array.from({ length: count }, (_, n) => n);

function textOf(terms, { names = ['ts', 'term', 'n'], delimiter = '\t', newline = '\n' } = {}) {
  const rows = terms.map((term, n) => names.map((name) => ({ ts, term, n })[name]));
  return [names, ...rows].map((fields) => fields.join(delimiter) + newline).join('');
}

function randomStyle({ below }) {
  const names = ['ts term n', 'term n ts', 'n ts term'][below(3)].split(' ');
  return { names, delimiter: ['\t', ',', ';'][below(3)], newline: ['\n', '\r\n'][below(2)] };
}

/** A file, or a pipe that gives a few bytes at a time. */
const inputOf = (text, seed) => (seed % 2 ? scratchFile('input', text) : text.match(/.{1,23}/gs));
const storedTerms = (table) => values(table, 'SELECT term FROM events ORDER BY n');

test.for(numbersBelow(24))('stray quotes cost only their own rows (seed %i)', async (seed) => {
  const random = dice(seed + 1);
  const strays = ['"red shoes', 'screen 15"', '"', '"a" b', '"a ""b'];
  const rarity = [3, 10, 40][seed % 3];
  const terms = numbersBelow(80).map(() => (random.below(rarity) ? 'boots' : strays[random.below(strays.length)]));
  const { table } = await newTable(COLUMNS);
  await table.ingest(inputOf(textOf(terms, randomStyle(random)), seed));
  expect(await storedTerms(table)).toEqual(terms.filter((term) => !term.startsWith('"')));
  expect((await collect(table.deadLetters())).map(({ position }) => position)).toEqual(
    terms.flatMap((term, n) => (term.startsWith('"') ? `line ${n + 2}` : [])),
  );
});

test.for(numbersBelow(12))('fields of several lines stay whole (seed %i)', async (seed) => {
  const random = dice(seed + 1);
  const style = randomStyle(random);
  const lines = [
    '',
    'Dear Sir,',
    'a,b,c',
    'a\tb\tc',
    '1;2;3',
    'he said "no"',
    '"',
    `${ts} ERROR failed`,
    `at ${ts}, 5`,
  ];
  const terms = numbersBelow(60).map(() =>
    numbersBelow(2 + random.below(4))
      .map(() => lines[random.below(lines.length)])
      .join(style.newline),
  );
  const quoted = terms.map((term) => `"${term.replaceAll('"', '""')}"`);
  const { table } = await newTable(COLUMNS);
  await table.ingest(inputOf(textOf(quoted, style), seed));
  expect(await storedTerms(table)).toEqual(terms);
});

test('with strictQuotes, a field may hold lines that look like rows', async () => {
  const { table } = await newTable(COLUMNS);
  await table.ingest(scratchFile('a.tsv', textOf(['"a', 'b', 'c"'])), { strictQuotes: true });
  expect(await storedTerms(table)).toEqual([`a\t0\n${ts}\tb\t1\n${ts}\tc`]);
});

test('a stray quote does not hold up a pipe that stays open', async () => {
  const { table } = await newTable(COLUMNS, { page: { ageMs: 100 } });
  const pipe = new PassThrough();
  const finished = table.ingest(pipe);
  pipe.write(textOf(['a', '"b', 'c', 'd']));
  await until(async () => (await storedTerms(table)).length === 3, 'the rows after the quote');
  pipe.end();
  expect(await finished).toMatchObject({ rows: 3, rejected: 1 });
});
