import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { PROJECT, proteus, runProgram } from '../../support/command.js';
import { clientOf, ENDLESS, serveEvents } from '../../support/server.js';
import { EVENT_COLUMNS, events, newTable, tally, until } from '../../support/tables.js';

const COMMAND = PROJECT + JSON.parse(readFileSync(`${PROJECT}package.json`, 'utf8')).bin.proteus;

async function startServe(words, env = {}) {
  const child = spawn(process.execPath, [COMMAND, 'serve', ...words, '--port', '0'], {
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let log = '';
  child.stderr.on('data', (piece) => {
    log += piece;
  });
  await until(() => log.includes('\n'), 'the first line of the log');
  return { child, log: () => log, ...clientOf(JSON.parse(log.split('\n')[0]).url) };
}

test('eight endless queries starve nothing, and SIGTERM ends them and the server cleanly', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']] });
  const { child, url, query, send, untilMetric } = await startServe([path, '--ingest']);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await query('FROM events WHERE id = 1');
  const slow = Array.from({ length: 8 }, () => query(ENDLESS));
  await untilMetric('proteus_queries_running', 8);
  expect((await send('/v1/events', { body: events(5) })).json.rows).toBe(5);
  expect((await send('/healthz')).status).toBe(200);

  child.kill('SIGTERM');
  expect((await once(child, 'exit'))[0]).toBe(0);
  for (const { refusal } of await Promise.all(slow)) expect(refusal).toMatch(/^503 UNAVAILABLE: .*stopping/);
  expect((await table.inspect()).windowQueries).toBe(1);
});

test('killed amid batches, it has lost none that it answered, and doubles none that is sent again', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const token = 'a-token-for-the-tests';
  const sendAll = ({ send }) =>
    Array.from({ length: 20 }, (_, batch) => {
      const headers = { 'idempotency-key': `${batch}`, authorization: `Bearer ${token}` };
      return send('/v1/events', { body: events(10, 10 * batch), headers }).catch(() => undefined);
    });
  const first = await startServe([path, '--ingest', '--upkeep-share', '0'], { PROTEUS_TOKEN: token });
  expect((await first.send('/v1/table')).status).toBe(401);
  const sent = sendAll(first);
  await Promise.race(sent);
  first.child.kill('SIGKILL');
  const before = await Promise.all(sent);
  const after = await Promise.all(sendAll(await startServe([path, '--ingest'], { PROTEUS_TOKEN: token })));
  expect(before.some((answer) => answer?.status === 200)).toBe(true);
  for (const [batch, answer] of before.entries()) if (answer) expect(after[batch].json.repeated).toBe(true);
  expect(await tally(table)).toEqual({ count: 200, distinct: 200 });
  expect(first.log()).not.toContain(token);
});

test('wrong usage is refused with its remedy', async () => {
  const { path, url } = await serveEvents();
  for (const [words, expected, env] of [
    [['--port', new URL(url).port], /Cannot listen.*another --port/],
    [['--port', '70000'], /0 to 65535/],
    [['--upkeep-share', '2'], /from 0 to 1/],
    [['--max-queries', '3'], /UV_THREADPOOL_SIZE to 5/, { UV_THREADPOOL_SIZE: '4' }],
    [['--port', '0'], /token must be/, { PROTEUS_TOKEN: '' }],
  ]) {
    const { code, stderr } = await proteus(['serve', path, ...words], { env });
    expect([code, stderr]).toEqual([2, expect.stringMatching(expected)]);
  }
});

test("the package holds the console's page and scripts, and the command", async () => {
  const { stdout } = await runProgram('npm', ['pack', '--dry-run', '--ignore-scripts', '--json'], { cwd: PROJECT });
  for (const file of ['app/console/assets/index.html', 'dist/app/console/main.js', COMMAND.slice(PROJECT.length)])
    expect(stdout).toContain(`"${file}"`);
});
