import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { COMMAND } from './measure.js';

export interface ServerProcess {
  /** Over a kept connection. Rejects unless the answer is a whole 200. */
  send(route: string, body?: object, headers?: Record<string, string>): Promise<string>;
  stop(): Promise<void>;
}

/** `proteus serve` on a free loopback port. */
export async function startServerProcess(location: string, flags: readonly string[]): Promise<ServerProcess> {
  const command = fileURLToPath(new URL(`../${COMMAND}`, import.meta.url));
  const child = spawn(process.execPath, [command, 'serve', location, '--port', '0', ...flags], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  const [firstLine] = await once(createInterface(child.stderr), 'line');
  if (!firstLine.includes('"url"')) throw new Error(`The server did not start: ${firstLine}`);
  const { hostname: host, port } = new URL(JSON.parse(firstLine).url);
  const agent = new Agent({ keepAlive: true });
  return {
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
    async stop() {
      agent.destroy();
      child.kill();
      await exited;
    },
  };
}
