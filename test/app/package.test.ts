import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, runProgram } from '../support/command.js';
import { scratchFolder } from '../support/tables.js';

const USER_PROGRAM = `
import { createTable, openTable, type QueryResult } from 'proteus-pages';
import { buildFilter, loadFilter } from 'proteus-pages/filter';

await (await createTable('t', { time: 'ts', columns: { ts: 'timestamp', id: 'int64' }, indexes: [['id']] })).close();
const table = await openTable('t');
await table.append([{ ts: new Date(), id: 7n }]);
const result: QueryResult = await table.query('SELECT id FROM events WHERE id = ?', { params: [7n], prune: 'filters' });
const filter = loadFilter(buildFilter({ keys: BigUint64Array.of(7n), bitsPerKey: 12 }).toBytes());
console.log(result.rows[0].id, result.toArrow().numRows, result.stats.pagesScanned, filter.mayContain(1n, 9n));
await table.close();
`;

async function run(command, words, cwd) {
  const { code, stdout, stderr } = await runProgram(command, words, { cwd });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** The project as a clone would have it, with the changes that are not committed yet. */
async function repositoryCopy() {
  const copy = scratchFolder();
  const files = (await run('git', ['ls-files', '-co', '--exclude-standard'], PROJECT)).trim().split('\n');
  const deleted = (await run('git', ['ls-files', '-d'], PROJECT)).split('\n');
  for (const file of files.filter((each) => !deleted.includes(each))) cpSync(join(PROJECT, file), join(copy, file));
  await run(
    'sh',
    ['-c', 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm copy'],
    copy,
  );
  return copy;
}

const SOURCES = {
  async 'npm pack'() {
    const copy = await repositoryCopy();
    return join(copy, (await run('npm', ['pack', '--silent'], copy)).trim());
  },
  'a git URL': async () => `git+file://${await repositoryCopy()}`,
};

test.for(Object.keys(SOURCES))(
  'installed from %s, the command, the imports and their types work',
  { timeout: 400_000 },
  async (source) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    writeFileSync(join(folder, 'program.ts'), USER_PROGRAM);
    await run('npm', ['install', '--prefer-offline', '--no-audit', await SOURCES[source]()], folder);
    const options = [
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      '--skipLibCheck',
      '--types',
      'node',
      '--typeRoots',
      `${PROJECT}node_modules/@types`,
    ];
    await run(`${PROJECT}node_modules/.bin/tsc`, [...options, 'program.ts'], folder);
    expect(await run(process.execPath, ['program.js'], folder)).toBe('7n 1 1 true\n');
    expect(
      await run(
        join(folder, 'node_modules/.bin/proteus'),
        ['query', 't', 'SELECT id FROM events', '--format', 'csv'],
        folder,
      ),
    ).toBe('id\n7\n');
  },
);

test('only the intended names are exported', async () => {
  expect(Object.keys(await import('../../app/index.js')).sort()).toEqual(['ProteusError', 'createTable', 'openTable']);
});
