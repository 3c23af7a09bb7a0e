/** Measures the memory that a result of 2 GB takes while its reader stalls, for each way of reading one. */
import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { createTable } from '../../app/index.js';
import { START_MS } from '../support/events.js';
import { COMMAND, megabytesText, printTable, type Settings } from '../support/measure.js';
import { startServerProcess } from '../support/server-process.js';
import { startWatched, type WatchedProcess } from '../support/watched-process.js';

const RESULT_BYTES = 2e9;
const ROW_BYTES = 10_000;
const STALL_MS = 3000;

/** A process, and the result that it is sending. */
type Sender = Omit<WatchedProcess, 'child'> & { readonly body: Readable };

export async function benchStalled({ folder, scale }: Settings): Promise<void> {
  const rowCount = Math.ceil((RESULT_BYTES * scale) / ROW_BYTES);
  const tableOf = (name: string, count: number, textOf: (row: number) => string) =>
    wideTable(join(folder, name), count, textOf);
  const distinct = await tableOf('distinct', rowCount, (row) => String(row).padEnd(ROW_BYTES, 'x'));
  const repeated = await tableOf('repeated', rowCount, (row) => String(row % 5).padEnd(ROW_BYTES, 'x'));
  const made = (value: string) => `SELECT ${value} FROM range(${rowCount}) AS numbers(n)`;
  const cases: [reader: string, result: string, start: () => Sender | Promise<Sender>][] = [
    ['`stream()`', 'Stored text', () => library(distinct, 'FROM events')],
    ['`stream()`', 'Stored text with five distinct values', () => library(repeated, 'FROM events')],
    ['`stream()`', 'Text from `repeat()`', () => library(distinct, made(`repeat('x', ${ROW_BYTES}) || n`))],
    ['`stream()`', 'Lists from `range()`', () => library(distinct, made(`range(n, n + ${ROW_BYTES / 8})`))],
    ...['json', 'ndjson', 'csv', 'arrow'].map((format): (typeof cases)[number] => [
      `The server, as \`${format}\``,
      'Stored text',
      () => server(distinct, format),
    ]),
    [
      '`proteus query` into a pipe',
      'Stored text',
      () => piped(COMMAND, ['query', distinct, 'FROM events', '--format', 'csv']),
    ],
  ];
  const rows: string[][] = [];
  for (const [reader, result, start] of cases)
    rows.push([reader, result, ...(await readStalling(await start(), rowCount * ROW_BYTES)).map(megabytesText)]);
  printTable(
    `A reader of ${megabytesText(rowCount * ROW_BYTES)} that stalls`,
    ['Reader', 'Result', 'Stalled at the start', 'Stalled half-way', 'Peak of the whole read'],
    rows,
  );
}

async function wideTable(location: string, rowCount: number, textOf: (row: number) => string): Promise<string> {
  const table = await createTable(location, { time: 'ts', columns: { ts: 'timestamp', n: 'int64', body: 'string' } });
  function* rows() {
    for (let n = 0; n < rowCount; n++) yield { ts: new Date(START_MS + n), n, body: textOf(n) };
  }
  await table.append(rows());
  await table.close();
  return location;
}

/** Returns the sender's memory at the end of each of two stalls, and then its peak. */
async function readStalling({ body, memory, stop }: Sender, byteCount: number): Promise<number[]> {
  const stalled: number[] = [];
  const stallOffsets = [0, byteCount / 2];
  let readBytes = 0;
  try {
    for await (const piece of body) {
      readBytes += piece.length;
      if (readBytes <= (stallOffsets[stalled.length] ?? Number.POSITIVE_INFINITY)) continue;
      await setTimeout(STALL_MS);
      stalled.push((await memory()).bytes);
    }
    if (readBytes < byteCount) throw new Error(`The result ended after ${readBytes} of at least ${byteCount} bytes.`);
    return [...stalled, (await memory()).peakBytes];
  } finally {
    await stop();
  }
}

function piped(script: string, words: readonly string[]): Sender {
  const { child, ...watched } = startWatched(script, words);
  child.stderr.pipe(process.stderr);
  return { ...watched, body: child.stdout };
}

function library(location: string, sql: string): Sender {
  return piped('soak/library-process.js', ['stream', location, sql]);
}

async function server(location: string, format: string): Promise<Sender> {
  const { url, memory, stop } = await startServerProcess(location, ['--query-memory=512MiB', '--query-timeout=10m']);
  const outgoing = request(`${url}/v1/query`, { method: 'POST', headers: { 'content-type': 'application/json' } });
  const [body] = await once(outgoing.end(JSON.stringify({ sql: 'FROM events', format })), 'response');
  return { body, memory, stop };
}
