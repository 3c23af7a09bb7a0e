/** Runs moto's S3 server on loopback, behind a proxy that counts requests and lets tests inject faults. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';

export const BUCKET = 'test-bucket';
const HOST = '127.0.0.1';

export interface Exchange {
  readonly method: string;
  /** The object's key, or for a listing its query, after a question mark. */
  readonly key: string;
  readonly headers: IncomingHttpHeaders;
  url: string;
  /** The size of the request's and the reply's bodies together. */
  byteCount: number;
}

interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** A test's hook, which may change the request or send it on with `pass`. It returns true if it has responded. */
type Interference = (exchange: Exchange, response: ServerResponse, pass: () => Promise<Reply>) => unknown;

export async function startS3(python: string, project: string) {
  const env = { ...process.env, AWS_EC2_METADATA_DISABLED: 'true' };
  const moto = spawn(python, [`${project}/scripts/python/s3_server.py`], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(moto, 'exit');
  const [line] = await Promise.race([once(createInterface(moto.stdout), 'line'), ended]);
  if (typeof line !== 'string') throw new Error('moto did not start.');

  const send = async ({ method, url, headers }: Pick<Exchange, 'method' | 'url' | 'headers'>, body: Buffer) => {
    const { expect: _, ...rest } = headers;
    const sent = request({ host: HOST, port: Number(line), method, path: url, headers: rest, agent: false }).end(body);
    const [reply] = await once(sent, 'response');
    return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply) } satisfies Reply;
  };
  await send({ method: 'PUT', url: `/${BUCKET}`, headers: {} }, Buffer.alloc(0));

  const state: { exchanges: Exchange[]; interfere?: Interference } = { exchanges: [] };
  const proxy = createServer(async (incoming, response) => {
    try {
      const { method = '', url = '', headers } = incoming;
      const body = await buffer(incoming);
      const [path, query] = url.slice(`/${BUCKET}/`.length).split('?');
      const key = decodeURIComponent(path || `?${query}`);
      const exchange = { method, url, headers, key, byteCount: body.length };
      state.exchanges.push(exchange);
      if ((await state.interfere?.(exchange, response, () => send(exchange, body))) === true) return;
      const reply = await send(exchange, body);
      exchange.byteCount += reply.body.length;
      response.writeHead(reply.status, { ...reply.headers, connection: 'keep-alive' }).end(reply.body);
    } catch {
      response.destroy();
    }
  });
  await once(proxy.listen(0, HOST), 'listening');
  const endpoint = `http://${HOST}:${(proxy.address() as AddressInfo).port}`;
  const credentials = { accessKeyId: 'test-key', secretAccessKey: 'test-secret' };
  return Object.assign(state, {
    options: { s3: { endpoint, region: 'us-east-1', credentials } },
    /** The environment that points commands and other engines at this server. */
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ENDPOINT_URL_S3: endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    /** Returns the requests that are made while the work runs. */
    async record(work: () => Promise<unknown>): Promise<Exchange[]> {
      state.exchanges = [];
      await work();
      return state.exchanges.splice(0);
    },
    async stop(): Promise<void> {
      proxy.close().closeAllConnections();
      moto.stdin.end();
      await ended;
    },
  });
}

export const isPageRead = ({ method, key }: Exchange): boolean =>
  method === 'GET' && key.endsWith('.parquet') && !key.includes('_delta_log/');
export const isFilterRead = ({ method, key }: Exchange): boolean =>
  method === 'GET' && /\.filter$|\.pack$|\/list\.json$/.test(key);
