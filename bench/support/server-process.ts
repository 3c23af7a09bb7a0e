import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { createInterface } from 'node:readline';
import { COMMAND } from './measure.js';
import { startWatched, type WatchedProcess } from './watched-process.js';

export interface ServerProcess extends Omit<WatchedProcess, 'child'> {
  readonly url: string;
  /** Sends a request over a keep-alive connection. Rejects unless the response is complete and has status 200. */
  send(route: string, body?: object, headers?: Record<string, string>): Promise<string>;
}

/** Starts `proteus serve` on a free loopback port. */
export async function startServerProcess(location: string, flags: readonly string[]): Promise<ServerProcess> {
  const { child, memory, stop } = startWatched(COMMAND, ['serve', location, '--port', '0', ...flags]);
  const [firstLine] = await once(createInterface(child.stderr), 'line');
  if (!firstLine.includes('"url"')) throw new Error(`The server did not start: ${firstLine}`);
  const { url } = JSON.parse(firstLine);
  const { hostname: host, port } = new URL(url);
  const agent = new Agent({ keepAlive: true });
  return {
    url,
    memory,
    send: (path, body, headers) =>
      new Promise((resolve, reject) => {
        const options = { host, port, path, agent, method: body ? 'POST' : 'GET' };
        request({ ...options, headers: { 'content-type': 'application/json', ...headers } }, (response) => {
          let text = '';
          response.setEncoding('utf8').on('error', reject);
          response.on('data', (piece) => {
            text += piece;
          });
          response.on('end', () => (response.statusCode === 200 ? resolve(text) : reject(new Error(text))));
        })
          .on('error', reject)
          .end(JSON.stringify(body));
      }),
    stop() {
      agent.destroy();
      return stop();
    },
  };
}
