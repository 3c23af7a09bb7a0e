import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/**
 * A stand-in for a schema registry, with the three look-ups of its REST API that a consumer needs. Set `outage` to a
 * status, or to 'hang up', to make it fail.
 */
export async function standInRegistry({ authorization } = {}) {
  const answers = new Map();
  const registry = { url: '', outage: undefined, requestCount: 0, register };
  const server = createServer((request, response) => {
    registry.requestCount++;
    if (registry.outage === 'hang up') return request.socket.destroy();
    const send = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (registry.outage) return send(registry.outage, { message: 'Not now' });
    if (request.headers.authorization !== authorization) return send(401, { error_code: 401, message: 'Unauthorized' });
    const path = decodeURIComponent(request.url.split('?')[0]);
    if (answers.has(path)) return send(200, answers.get(path));
    return send(404, { error_code: path.startsWith('/subjects/') ? 40401 : 40403, message: 'Not found' });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  registry.url = `http://127.0.0.1:${server.address().port}`;

  let lastId = 0;
  /** Returns a function that frames a payload for this schema. Like the real one, it leaves out the type AVRO. */
  function register(type, schema, { subject = 'other', references, guid } = {}) {
    const id = ++lastId;
    const text = typeof schema === 'string' ? schema : JSON.stringify(schema);
    const answer = { schema: text, schemaType: type === 'AVRO' ? undefined : type, references };
    const paths = [`schemas/ids/${id}`, `schemas/guids/${guid}`, `subjects/${subject}/versions/1`];
    for (const path of [...paths, `subjects/${subject}/versions/latest`]) answers.set(`/${path}`, answer);
    return (...payload) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), ...payload.map((part) => Buffer.from(part))]);
  }
  return registry;
}
