import { expect, test } from 'vitest';
import { checkExposure } from '../../../app/server/access.js';
import { serveEvents } from '../../support/server.js';

const TOKEN = 'a-token-for-the-tests';
const STATEMENT = { sql: 'SELECT 1' };
const TABLE_ROUTES = [
  ['/v1/query', STATEMENT],
  ['/v1/explain', STATEMENT],
  ['/console/pages', STATEMENT],
  ['/v1/events', []],
  ['/v1/table'],
  ['/metrics'],
];

test('without a token, only a loopback Host and our own Origin are answered', async () => {
  const { send, url } = await serveEvents();
  for (const [route, body] of [...TABLE_ROUTES, ['/'], ['/healthz']]) {
    const statusWith = async (headers) => (await send(route, { body, headers })).status;
    for (const headers of [{}, { origin: url }, { host: 'localhost:1' }, { host: '[::1]:1', origin: 'http://[::1]:1' }])
      expect(await statusWith(headers), route).toBe(200);
    for (const host of ['other.invalid', 'localhost.other.invalid', '127.0.0.1.other.invalid:80'])
      expect(await statusWith({ host }), route).toBe(403);
    for (const origin of ['http://other.invalid', 'null', 'http://127.0.0.1:1'])
      expect(await statusWith({ origin }), route).toBe(403);
  }
});

test('with a token, whatever tells of the table needs it, under any Host', async () => {
  const { send } = await serveEvents({ token: TOKEN });
  for (const [route, body] of TABLE_ROUTES) {
    const sendWith = (authorization) => send(route, { body, headers: { authorization, host: 'proxy.invalid' } });
    expect((await sendWith(`Bearer ${TOKEN}`)).status, route).toBe(200);
    for (const wrong of ['', 'Bearer ', `Bearer ${TOKEN}x`, `Basic ${TOKEN}`]) {
      const { refusal, headers } = await sendWith(wrong);
      expect([refusal.slice(0, 16), headers['www-authenticate']], route).toEqual(['401 UNAUTHORIZED', 'Bearer']);
    }
  }
  for (const route of ['/', '/console/main.js', '/healthz', '/readyz', '/openapi.json'])
    expect((await send(route)).status, route).toBe(200);
});

test('an address that other machines could reach needs a token, and a token must be a good one', () => {
  for (const host of ['0.0.0.0', '::', '', 'name.invalid', '127.name.invalid']) {
    expect(() => checkExposure(host, undefined)).toThrow(/needs a token.*PROTEUS_TOKEN/);
    expect(() => checkExposure(host, TOKEN)).not.toThrow();
  }
  for (const host of ['127.0.0.2', '::1', 'localhost']) expect(() => checkExposure(host, undefined)).not.toThrow();
  for (const token of ['', 'short', `${TOKEN}\n`])
    expect(() => checkExposure('127.0.0.1', token)).toThrow(/16 or more/);
});
