import { once } from 'node:events';
import { request } from 'node:http';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { OpenTable } from '../../app/open-table.js';
import { startServer } from '../../app/server/server.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { EVENT_COLUMNS, events, newTable, until } from './tables.js';

/** Runs for days, unless it is stopped. */
export const ENDLESS = 'SELECT sum(hash(range)) FROM range(1000000000000000)';

export async function storeAt(path, options = {}) {
  const store = await openStore(await openSite(path, options));
  onTestFinished(() => closeStore(store));
  return store;
}

/** A server in this process, on a free loopback port, stopped when the test ends. */
export async function serve(path, settings = {}, options = {}) {
  const logged = [];
  const logger = pino({}, { write: (line) => logged.push(line) });
  const store = await storeAt(path, { ...options, onWarning: (message) => logger.warn(message) });
  const { url, stop } = await startServer(new OpenTable(store), {
    host: '127.0.0.1',
    port: 0,
    takesEvents: true,
    queriesMax: 2,
    queryTimeoutMs: 100_000,
    queryMemoryBytes: 2 ** 29,
    logger,
    ...settings,
  });
  onTestFinished(stop);
  return { ...clientOf(url), store, logged, stop };
}

/** Ten pages of 100 events, with an index on `id`, and a server for them. */
export async function serveEvents(settings = {}) {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 100 } });
  await table.append(events(1000));
  return { table, path, ...(await serve(path, settings)) };
}

export function clientOf(url) {
  /** With Node's plain client, which lets any header be set and tells whether the body came whole. */
  const open = (route, { body, headers, ...options } = {}) => {
    const method = body === undefined ? 'GET' : 'POST';
    const outgoing = request(url + route, {
      method,
      agent: false,
      headers: { 'content-type': 'application/json', ...headers },
      ...options,
    });
    outgoing.on('error', () => {});
    return outgoing.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  };
  const send = (route, options) => answerTo(open(route, options));
  const metric = async (name) => {
    const line = (await send('/metrics')).text.split('\n').find((each) => each.startsWith(`${name} `));
    return line && Number(line.slice(name.length));
  };
  return {
    url,
    open,
    send,
    metric,
    query: (sql, rest = {}) => send('/v1/query', { body: { sql, ...rest } }),
    untilMetric: (name, value) => until(async () => (await metric(name)) === value, `${name} to be ${value}`),
  };
}

export async function answerTo(outgoing) {
  const [response] = await once(outgoing, 'response');
  const pieces = [];
  response.on('data', (piece) => pieces.push(piece)).on('error', () => {});
  await new Promise((resolve) => response.on('close', resolve));
  const bytes = Buffer.concat(pieces);
  return {
    status: response.statusCode,
    headers: response.headers,
    isWhole: response.complete,
    bytes,
    text: bytes.toString(),
    get json() {
      return JSON.parse(this.text);
    },
    /** The status, the code and the message of an error. */
    get refusal() {
      return `${this.status} ${this.json.error?.code}: ${this.json.error?.message}`;
    },
  };
}
