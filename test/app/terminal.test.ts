import { describe, expect, test } from 'vitest';
import { freePort } from '../../scripts/broker/kafka.js';
import { printable, printableLines } from '../../src/printable.js';
import { BIN, proteus, runProgram } from '../support/command.js';
import { ndjson, newTable, scratchFile } from '../support/tables.js';

const range = (first, last) => String.fromCharCode(...Array.from({ length: last - first + 1 }, (_, at) => first + at));
const DIRECTION = `\u061c\u200e\u200f${range(0x2028, 0x202e)}${range(0x2066, 0x2069)}`;
/** All but NUL, which no argument can hold. */
const UNSAFE = DIRECTION + range(1, 0x1f) + range(0x7f, 0x9f);
const COLUMN = `note${DIRECTION}`;

const unsafeIn = (text) => [...`\0${UNSAFE}`].filter((each) => each !== '\n' && text.includes(each));

test('escapes leave no unsafe character, keep the meaning of JSON, and spare other text', () => {
  const value = `\0\\${UNSAFE}`;
  expect(printable(value)).toMatch(/^[ -~]+$/);
  expect(JSON.parse(printableLines(JSON.stringify([value], null, 2)))).toEqual([value]);
  expect(unsafeIn(printableLines(value))).toEqual([]);
  expect(printable('שלום é 👩\u200d💻')).toBe('שלום é 👩\u200d💻');
});

/** One row and one dead letter, each with every unsafe character. */
async function hostileTable() {
  const { table, path } = await newTable({ n: 'int64', [COLUMN]: 'string' }, { indexes: [[COLUMN]] });
  const lines = [
    { ts: '2026-03-01', [COLUMN]: `\x9b${UNSAFE}` },
    { ts: '2026-03-01', n: UNSAFE },
  ];
  const broken = Buffer.from('{"ts": "\x1b[2J\x9b2J\n', 'latin1');
  await table.ingest(scratchFile('events.ndjson', ndjson(lines)));
  await proteus(['ingest', path, '-', '--format', 'ndjson', '--encoding', 'utf-8'], { input: broken });
  return path;
}

/** Both output streams of a command that runs on a pseudo-terminal. */
async function onTerminal(...words) {
  const env = Object.fromEntries([process.execPath, BIN, ...words].map((word, at) => [`WORD${at}`, word]));
  const script = `stty -onlcr; ${Object.keys(env)
    .map((name) => `"$${name}"`)
    .join(' ')}`;
  const { bytes } = await runProgram('script', ['-qec', script, '/dev/null'], { env });
  const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  expect(unsafeIn(text), words.join(' ')).toEqual([]);
  return text;
}

describe.runIf(process.platform === 'linux')('on a terminal', () => {
  const SELECT = `SELECT "${COLUMN}" AS "${UNSAFE}" FROM events`;

  test('results are escaped in every format, and a pipe gets them exactly', async () => {
    const path = await hostileTable();
    const lineCounts = { table: 3, json: 3, ndjson: 1, csv: 2, 'spreadsheet-csv': 2 };
    const shown = {};
    for (const [format, lineCount] of Object.entries(lineCounts)) {
      shown[format] = await onTerminal('query', path, SELECT, '--format', format);
      expect(shown[format].split('\n'), format).toHaveLength(lineCount + 1);
      expect(shown[format]).toContain('\\u202e');
    }
    expect(JSON.parse(shown.json)).toEqual([{ [UNSAFE]: `\x9b${UNSAFE}` }]);
    expect((await proteus(['query', path, SELECT, '--format', 'csv'])).stdout).toBe(`"${UNSAFE}"\n"\x9b${UNSAFE}"\n`);
  });

  test('reports, dead letters and errors are escaped', async () => {
    const path = await hostileTable();
    const commands = [
      ...['table', 'json', 'ndjson', 'raw'].map((format) => ['dead-letters', path, '--format', format]),
      ...['table', 'json'].flatMap((format) => [
        ['inspect', path, '--format', format],
        ['explain', path, `FROM events WHERE "${COLUMN}" = '${UNSAFE}'`, '--format', format],
      ]),
      ['query', path, `SELECT '${UNSAFE}'::INT`],
      ['query', path, 'SELECT 1', '--format', UNSAFE],
      [UNSAFE],
      ['ingest', path, `${path}/${UNSAFE}`],
    ];
    for (const words of commands) expect(await onTerminal(...words), words[0]).toContain('\\u202e');
  });
});

test('log lines are escaped, wherever they go, and are still JSON', async () => {
  const { path } = await newTable();
  const words = [
    '--brokers',
    `127.0.0.1:${await freePort()}`,
    '--topic',
    't',
    '--group',
    UNSAFE,
    '--give-up-after',
    '0',
  ];
  const { stderr } = await proteus(['consume', path, ...words]);
  expect([unsafeIn(stderr), JSON.parse(stderr.split('\n')[0]).group]).toEqual([[], UNSAFE]);
});
