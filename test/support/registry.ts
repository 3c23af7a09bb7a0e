import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { messageFrom } from '../../connectors/kafka/message-chunk.js';
import { decodeValues } from '../../connectors/kafka/values/wire-format.js';

const contextOf = (subject) => /^:\.[^:]+:/.exec(subject)?.[0] ?? '';

/**
 * A stand-in for a schema registry, with the look-ups of its REST API that a consumer needs. Tests may set:
 * - `outage` to a status, or to 'hang up', to make it fail;
 * - `lag` to the number of requests that it answers as if it held no schema;
 * - `authorization` to the header that it demands;
 * - `isStrict` to find an id only under the subject that was asked for, as some other registries do.
 */
export async function standInRegistry({ authorization } = {}) {
  const entries = [];
  const registry = { url: '', outage: undefined, lag: 0, authorization, requestCount: 0, lastHeaders: {}, register };

  /** As Confluent's does: the subject in the default context, then in any other, then the id in the default context. */
  function byId(id, subject) {
    const sameId = entries.filter((entry) => entry.id === id);
    const inSubject = (entry) => entry.subject === contextOf(entry.subject) + subject;
    const found = sameId.find((entry) => entry.subject === subject) ?? sameId.find(inSubject);
    return found ?? (subject && registry.isStrict ? undefined : sameId.find((entry) => !contextOf(entry.subject)));
  }

  function find({ pathname, searchParams }) {
    const [, kind, name, value] = pathname.split('/').map(decodeURIComponent);
    if (kind === 'subjects') return entries.findLast(({ subject }) => subject === name);
    if (name === 'guids') return entries.find(({ guid }) => guid === value);
    return byId(Number(value), searchParams.get('subject'));
  }

  const server = createServer((request, response) => {
    registry.requestCount++;
    registry.lastHeaders = request.headers;
    if (registry.outage === 'hang up') return request.socket.destroy();
    const send = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (registry.outage) return send(registry.outage, { message: 'Not now' });
    if (request.headers.authorization !== registry.authorization)
      return send(401, { error_code: 401, message: 'Unauthorized' });
    const found = registry.lag-- > 0 ? undefined : find(new URL(request.url, registry.url));
    if (found) return send(200, found);
    return send(404, { error_code: request.url.startsWith('/subjects/') ? 40401 : 40403, message: 'Not found' });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  registry.url = `http://127.0.0.1:${server.address().port}`;

  /**
   * Returns a function that frames a payload for this schema. Like the real registry, it counts ids in each context
   * separately, and leaves out the type AVRO.
   */
  function register(type, schema, { subject = 'other', references, guid } = {}) {
    const id = 1 + entries.filter((entry) => contextOf(entry.subject) === contextOf(subject)).length;
    const text = typeof schema === 'string' ? schema : JSON.stringify(schema);
    entries.push({ id, guid, subject, schema: text, schemaType: type === 'AVRO' ? undefined : type, references });
    return (...payload) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), ...payload.map((part) => Buffer.from(part))]);
  }
  return registry;
}

/** Decodes `[topic, value]` pairs without a broker. Gives each one's JSON text, or the reason for its dead letter. */
export async function decoded(client, ...pairs) {
  const messages = pairs.map(([topic, value]) => messageFrom({ topic, partition: 0, offset: 0, timeMs: 0 }, value));
  return (await decodeValues(messages, client)).map((each) => (typeof each === 'string' ? each : String(each.json)));
}
