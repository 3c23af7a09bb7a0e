import { expect, onTestFinished, test, vi } from 'vitest';
import { Registry } from '../../../connectors/kafka/values/registry.js';
import { decoded, standInRegistry } from '../../support/registry.js';
import { until } from '../../support/tables.js';

const record = (name, field, type = 'long') => ({ type: 'record', name, fields: [{ name: field, type }] });
const SEVEN = [14];

async function start(options = {}, signal) {
  const server = await standInRegistry();
  return { server, client: new Registry({ url: server.url, ...options }, signal) };
}

test('the same id means a different schema in each context, and each is fetched once', async () => {
  const { server, client } = await start();
  const value = server.register('AVRO', record('A', 'price'), { subject: 'orders-value' })(SEVEN);
  expect(server.register('AVRO', record('B', 'age'), { subject: ':.hr:people-value' })(SEVEN)).toEqual(value);
  for (let round = 0; round < 2; round++) {
    const values = await decoded(client, ['orders', value], ['people', value], ['orders', value]);
    expect(values).toEqual(['{"price":7}', '{"age":7}', '{"price":7}']);
  }
  expect(server.requestCount).toBe(2);
});

test('a reference is in the context of the schema that makes it, unless it names another', async () => {
  const { server, client } = await start();
  const to = (name, subject) => ({ references: [{ name, subject, version: 1 }] });
  for (const subject of ['outer', 'middle', 'inner', ':.a:inner'])
    server.register('AVRO', record('Decoy', 'wrong'), { subject });
  server.register('AVRO', record('Inner', 'right'), { subject: ':.b:inner' });
  server.register('AVRO', record('Middle', 'inner', 'Inner'), { subject: ':.b:middle', ...to('Inner', 'inner') });
  server.register('AVRO', record('Outer', 'middle', 'Middle'), { subject: ':.a:outer', ...to('Middle', ':.b:middle') });
  const frame = server.register('AVRO', record('Top', 'outer', 'Outer'), {
    subject: ':.a:t-value',
    ...to('Outer', 'outer'),
  });
  expect(await decoded(client, ['t', frame(SEVEN)])).toEqual(['{"outer":{"middle":{"inner":{"right":7}}}}']);
});

test('a schema whose subject is named after its record is found by its id alone', async () => {
  const { server, client } = await start();
  server.isStrict = true;
  const frame = server.register('AVRO', record('Order', 'n'), { subject: 'shop.Order' });
  expect(await decoded(client, ['t', frame(SEVEN)])).toEqual(['{"n":7}']);
});

test('a schema or a reference that reaches the registry late is waited for', async () => {
  const { server, client } = await start();
  const references = [{ name: 'Inner', subject: 'inner', version: 1 }];
  const frame = server.register('AVRO', record('Outer', 'inner', 'Inner'), { references });
  server.lag = 2;
  const values = decoded(client, ['t', frame(SEVEN)]);
  await until(() => server.requestCount >= 4, 'the reference to be asked for');
  server.register('AVRO', record('Inner', 'n'), { subject: 'inner' });
  expect(await values).toEqual(['{"inner":{"n":7}}']);
});

test('a schema that stays missing is waited for once, and is still used if it appears', async () => {
  const { server, client } = await start();
  const message = ['t', Buffer.of(0, 0, 0, 0, 1, ...SEVEN)];
  expect(await decoded(client, message)).toEqual(['the registry has no schema 1']);
  server.requestCount = 0;
  expect([await decoded(client, message), server.requestCount]).toEqual([['the registry has no schema 1'], 2]);
  server.register('AVRO', record('A', 'n'));
  expect(await decoded(client, message)).toEqual(['{"n":7}']);
});

test('a stop during the wait makes no dead letter', async () => {
  const { client } = await start({}, AbortSignal.abort());
  await expect(decoded(client, ['t', Buffer.of(0, 0, 0, 0, 1)])).rejects.toThrow('aborted');
});

test.for([401, 403])('%i stops a consumer that is starting, and is an outage after that', async (status) => {
  const { server, client } = await start();
  const [first, second] = ['A', 'B'].map((name) => ['t', server.register('AVRO', record(name, 'n'))(SEVEN)]);
  server.outage = status;
  await expect(decoded(client, first)).rejects.toMatchObject({ code: 'SOURCE_REFUSED' });
  server.outage = undefined;
  await decoded(client, first);
  server.outage = status;
  await expect(decoded(client, second)).rejects.toMatchObject({ code: 'SOURCE_UNAVAILABLE' });

  const idle = new Registry({ url: server.url });
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
  await expect(decoded(idle, first)).rejects.toMatchObject({ code: 'SOURCE_UNAVAILABLE' });
});

test('a token function that fails is an outage', async () => {
  const { server, client } = await start({ token: () => Promise.reject(new Error('the endpoint answered 503')) });
  await expect(decoded(client, ['t', server.register('AVRO', record('A', 'n'))(SEVEN)])).rejects.toMatchObject({
    code: 'SOURCE_UNAVAILABLE',
    message: expect.stringContaining('the endpoint answered 503'),
  });
});
