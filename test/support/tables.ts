import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createTable, openTable } from '../../app/index.js';

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'proteus-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** A table with `ts` and the given columns, closed when the test ends. */
export async function newTable(columns = {}, rest = {}, options = {}) {
  const path = join(scratchFolder(), 'table');
  const table = await createTable(path, { time: 'ts', columns: { ts: 'timestamp', ...columns }, ...rest }, options);
  onTestFinished(() => table.close());
  return { table, path };
}

export async function reopen(path, options = {}) {
  const table = await openTable(path, options);
  onTestFinished(() => table.close());
  return table;
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The first column of each row. */
export async function values(table, sql, options = {}) {
  return (await table.query(sql, options)).rows.map((row) => Object.values(row)[0]);
}

export function filesUnder(folder, ending = '') {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile() && entry.name.endsWith(ending))
    .map((entry) => join(entry.parentPath, entry.name));
}

export const START_MS = Date.UTC(2026, 2, 1);

/** Events a second apart, numbered by `n`. Their ids are multiples of 1,000, spread over every page. */
export function events(count, first = 0) {
  return Array.from({ length: count }, (_, at) => {
    const n = first + at;
    return { ts: new Date(START_MS + 1000 * n), n, id: ((n * 7919) % 1_000_003) * 1000 };
  });
}

export const EVENT_COLUMNS = { n: 'int64', id: 'int64' };

export function ndjson(rows) {
  return rows.map((row) => `${typeof row === 'string' ? row : JSON.stringify(row)}\n`).join('');
}

/** How many events there are, and how many different ones: equal if each is stored once. */
export async function tally(table) {
  const { rows } = await table.query('SELECT count(*)::INT AS count, count(DISTINCT n)::INT AS distinct FROM events');
  return rows[0];
}

export async function until(isTrue, what) {
  for (let attempt = 0; attempt < 3000; attempt++) {
    if (await isTrue()) return;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`Gave up waiting for ${what}.`);
}
