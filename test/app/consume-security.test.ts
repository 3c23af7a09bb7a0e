import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { freePort } from '../../scripts/broker/kafka.js';
import { eventTable, rowCount, startService, untilRows, useKafka } from '../support/kafka.js';
import { events, scratchFile, until } from '../support/tables.js';

const PASSWORD = 'correct-horse';
const folder = mkdtempSync(join(tmpdir(), 'proteus-keys-'));
const [KEY, CERTIFICATE, BOTH] = ['key.pem', 'certificate.pem', 'both.pem'].map((name) => join(folder, name));
const listeners = {};
afterAll(() => rmSync(folder, { recursive: true }));

/** One self-signed certificate is the broker's, the client's and the authority's. */
const { kafka, test } = useKafka(async () => {
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', KEY, '-out', CERTIFICATE, ...subject],
    { stdio: 'pipe' },
  );
  writeFileSync(BOTH, readFileSync(KEY, 'utf8') + readFileSync(CERTIFICATE, 'utf8'));
  Object.assign(listeners, { SSL: await freePort(), SASL_SSL: await freePort() });
  const login = (mechanism, module, rest = '') => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${rest};`,
  });
  const properties = {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': BOTH,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': CERTIFICATE,
    'listener.name.ssl.ssl.client.auth': 'required',
    // Short sessions make the consumer log in again about every two seconds.
    'connections.max.reauth.ms': 2500,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
    ...login('plain', 'plain.PlainLoginModule', `user_ada="${PASSWORD}"`),
    ...login('scram-sha-256', 'scram.ScramLoginModule'),
    ...login('scram-sha-512', 'scram.ScramLoginModule'),
    ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
  };
  const formatWords = [256, 512].flatMap((bits) => [
    '--add-scram',
    `SCRAM-SHA-${bits}=[name=ada,password=${PASSWORD}]`,
  ]);
  return { listeners, properties, formatWords };
});

/** An unsigned JWT, which Kafka's built-in validator takes. */
function token(lifeSeconds) {
  const now = Math.floor(Date.now() / 1000);
  const parts = [{ alg: 'none' }, { sub: 'ada', iat: now - 60, exp: now + lifeSeconds }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

async function start(listener, words, env = {}) {
  const [topic, { table, path }] = [await kafka.topic(), await eventTable()];
  await kafka.send(topic, events(3));
  const address = ['--brokers', `127.0.0.1:${listeners[listener]}`, '--topic', topic, '--group', topic];
  return { topic, table, service: startService(path, [...address, ...words], { env }) };
}

async function outcome(listener, words, env) {
  const { table, service } = await start(listener, [...words, '--until-end'], env);
  const { code, stderr } = await service.finished;
  for (const secret of [PASSWORD, ...Object.values(env ?? {})]) expect(stderr).not.toContain(secret);
  return { code, rows: await rowCount(table), last: service.lines().at(-1).message };
}

const TRUST = ['--tls-ca-file', CERTIFICATE];
const STORED = { code: 0, rows: 3, last: 'stopped' };
const refused = (remedy) => ({ code: 1, rows: 0, last: expect.stringContaining(remedy) });

test('TLS with a client certificate; an unknown authority is refused at once', async () => {
  expect(await outcome('SSL', [...TRUST, '--tls-cert-file', CERTIFICATE, '--tls-key-file', KEY])).toEqual(STORED);
  expect(await outcome('SSL', ['--tls'])).toEqual(refused('--tls-ca-file'));
  expect(await outcome('SSL', ['--give-up-after', '0'])).toEqual(refused('whether it needs --tls'));
});

test.for(['plain', 'scram-sha-256', 'scram-sha-512'])('SASL %s', async (mechanism) => {
  const words = [...TRUST, '--sasl', mechanism, '--sasl-username', 'ada'];
  expect(await outcome('SASL_SSL', [...words, '--sasl-password-file', scratchFile('secret', `${PASSWORD}\n`)])).toEqual(
    STORED,
  );
  expect(await outcome('SASL_SSL', words, { PROTEUS_SASL_PASSWORD: 'wrong-donkey' })).toEqual(
    refused('Check the user name'),
  );
});

test('SASL oauthbearer, and an expired token is refused', async () => {
  const words = [...TRUST, '--sasl', 'oauthbearer'];
  expect(await outcome('SASL_SSL', words, { PROTEUS_SASL_TOKEN: token(3600) })).toEqual(STORED);
  expect(await outcome('SASL_SSL', words, { PROTEUS_SASL_TOKEN: token(-30) })).toEqual(refused('password or token'));
});

test('a secret that stops working is retried, and its file is read again', async () => {
  const file = scratchFile('token', token(3600));
  const { topic, table, service } = await start('SASL_SSL', [
    ...TRUST,
    '--sasl',
    'oauthbearer',
    '--sasl-token-file',
    file,
  ]);
  await untilRows(table, 3);
  writeFileSync(file, token(-30));
  await until(() => service.logged('retrying').some(({ reason }) => reason.includes('password or token')), 'a refusal');
  writeFileSync(file, token(3600));
  await kafka.send(topic, events(2, 3));
  await untilRows(table, 5);
  expect(service.child.exitCode).toBe(null);
});
