import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/broker/kafka.js';
import { eventTable, startConsumer, startService, untilRows, useKafka } from '../support/kafka.js';
import { standInRegistry } from '../support/registry.js';
import { collect, events, scratchFile, until, values } from '../support/tables.js';

const listeners = {};

/** A session lasts as long as its token, because no token here outlives `connections.max.reauth.ms`. */
const { kafka, test } = useKafka(async () => {
  listeners.SASL_PLAINTEXT = await freePort();
  const properties = {
    'connections.max.reauth.ms': 3_600_000,
    'sasl.enabled.mechanisms': 'OAUTHBEARER',
    'listener.name.sasl_plaintext.oauthbearer.sasl.jaas.config':
      'org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";',
  };
  return { listeners, properties };
});

/** An unsigned JWT, which Kafka's built-in validator accepts. */
function token(lifeSeconds, sub = 'ada') {
  const now = Date.now() / 1000;
  const parts = [{ alg: 'none' }, { sub, iat: now - 60, exp: now + lifeSeconds }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

/** Starts a consumer. `feed(isEnough)` sends one message at a time, and checks at the end that each was stored once. */
async function consumeWith(sasl) {
  const [topic, { table, path }] = [await kafka.topic(), await eventTable()];
  const brokers = [`127.0.0.1:${listeners.SASL_PLAINTEXT}`];
  const options = kafka.options(topic, { brokers, sasl: { mechanism: 'oauthbearer', ...sasl } });
  const { seen, finished } = await startConsumer(path, options);
  const whileRunning = (promise) => Promise.race([promise, finished]);
  let sent = 0;
  async function feed(isEnough = () => true) {
    do {
      await kafka.send(topic, events(1, sent++));
      await whileRunning(untilRows(table, sent));
    } while (!isEnough());
    expect(await values(table, 'SELECT count(*) FROM events')).toEqual([BigInt(sent)]);
  }
  const untilRetry = (words) => whileRunning(until(() => seen.retries.some((each) => each.includes(words)), words));
  return { seen, feed, untilRetry };
}

test('tokens that live for three seconds are renewed without an outage', async () => {
  let count = 0;
  const give = () => {
    count++;
    return token(3);
  };
  const { seen, feed } = await consumeWith({ token: give });
  await feed();
  const [first, retries] = [count, seen.retries.length];
  await feed(() => count >= 2 * first);
  expect(seen.retries.slice(retries)).toEqual([]);
});

test('one token is used to its end, and the consumer then waits for the next', async () => {
  let current = token(3600);
  let isFirst = true;
  const { feed, untilRetry } = await consumeWith({ token: () => (isFirst ? token(2) : current) });
  await feed();
  [isFirst, current] = [false, token(4)];
  await untilRetry('the token was refused');
  current = token(3600, 'another user');
  await feed();
});

test('while the token function fails, its last token is used; once that expires, the failure is reported and retried', async () => {
  let [state, failures] = ['down', 0];
  const give = () => {
    if (state === 'up') return token(3);
    if (state === 'last') {
      state = 'down';
      return token(8);
    }
    failures++;
    throw new Error('the endpoint answered 503');
  };
  const { seen, feed, untilRetry } = await consumeWith({ token: give });
  await untilRetry('the endpoint answered 503');
  state = 'up';
  await feed();

  [state, failures, seen.retries.length] = ['last', 0, 0];
  await feed(() => failures > 0);
  expect(seen.retries).toEqual([]);
  await untilRetry('the endpoint answered 503');
  state = 'up';
  await feed();
});

/** Passes connections on to the SASL listener, and keeps what clients send. */
async function tap() {
  const tapped = { address: '', text: '' };
  const server = createServer((client) => {
    const broker = connect(listeners.SASL_PLAINTEXT, '127.0.0.1');
    for (const socket of [client, broker]) socket.on('error', () => {});
    client.on('data', (bytes) => {
      tapped.text += bytes.toString('latin1');
    });
    client.pipe(broker).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(tapped, { address: `127.0.0.1:${server.address().port}` });
}

test("the command sends Confluent Cloud's extensions and headers, and outlasts a rotation of the registry's token", async () => {
  const [topic, { table, path }, tapped] = [await kafka.topic(), await eventTable(), await tap()];
  const registry = await standInRegistry({ authorization: 'Bearer first' });
  const [saslToken, registryTokenFile] = [token(3600), scratchFile('token', 'first\n')];
  const settings = {
    brokers: tapped.address,
    sasl: 'oauthbearer',
    saslOauthbearerExtensions: 'logicalCluster=lkc-1,identityPoolId=pool-a=b',
    registry: registry.url,
    registryTokenFile,
    bearerAuthLogicalCluster: 'lsrc-2',
    bearerAuthIdentityPoolId: 'pool-c',
  };
  const words = ['--topic', topic, '--group', topic, '--settings', scratchFile('s.json', JSON.stringify(settings))];
  const service = startService(path, words, { env: { PROTEUS_SASL_TOKEN: saslToken } });
  const sendWithNewSchema = (n) => kafka.send(topic, [registry.register('JSON', {})(JSON.stringify(events(1, n)[0]))]);
  await sendWithNewSchema(0);
  await untilRows(table, 1);
  expect(tapped.text).toContain(`Bearer ${saslToken}\x01logicalCluster=lkc-1\x01identityPoolId=pool-a=b\x01\x01`);
  expect(registry.lastHeaders).toMatchObject({ 'target-sr-cluster': 'lsrc-2', 'confluent-identity-pool-id': 'pool-c' });

  registry.authorization = 'Bearer second';
  await sendWithNewSchema(1);
  await until(() => service.logged('retrying').some(({ reason }) => reason.includes('answered 401')), 'a retry');
  writeFileSync(registryTokenFile, 'second\n');
  await untilRows(table, 2);
  expect([await collect(table.deadLetters()), service.child.exitCode]).toEqual([[], null]);
});

test.for([{ auth: 'x' }, { 'pool-id': 'x' }, { pool: 'x\x01auth=y' }])(
  'the extensions %j are refused',
  async (extensions) => {
    const { table } = await eventTable();
    const sasl = { mechanism: 'oauthbearer', token: token(60), extensions };
    await expect(table.consume(kafka.options('any', { sasl }))).rejects.toThrow(/sasl.extensions.*must be/);
  },
);
