/** A client for the REST API of Confluent's Schema Registry, which Redpanda, Karapace and Apicurio also speak. */
import * as z from 'zod';
import { messageOf, ProteusError } from '../../../src/errors.js';
import { type RegistryOptions, reveal } from '../settings.js';
import type { Schema, SchemaTexts } from './schema.js';

const REQUEST_TIMEOUT_MS = 10_000;
const SCHEMAS_KEPT = 1000;
const REFERENCES_MAX = 1000;
/** No such subject, version or schema. Any other 404 comes from something that is not a registry. */
const NOT_FOUND_CODES = [40401, 40402, 40403];

const registered = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.number() })).nullish(),
});
type Registered = z.output<typeof registered>;

const notFound = z.object({ error_code: z.literal(NOT_FOUND_CODES) });

const COMPILERS = new Map<string, () => Promise<(texts: SchemaTexts) => Schema>>([
  ['AVRO', async () => (await import('./avro.js')).avroSchema],
  ['PROTOBUF', async () => (await import('./protobuf.js')).protobufSchema],
  ['JSON', async () => (await import('./json-schema.js')).jsonSchema],
]);

/**
 * A look-up gives the schema, or in words why there is none to use: that is the message's fault, and makes a dead
 * letter. If the registry gives no proper answer it throws, for the message may well be sound.
 */
export class Registry {
  private readonly options: RegistryOptions;
  private readonly schemas = new Map<string, Schema>();

  constructor(options: RegistryOptions) {
    this.options = options;
  }

  /** By its number or its GUID. */
  async schema(id: number | string): Promise<Schema | string> {
    const path = `schemas/${typeof id === 'number' ? 'ids' : 'guids'}/${id}`;
    const schema = this.schemas.get(path) ?? (await this.load(path, `schema ${id}`));
    if (typeof schema === 'string') return schema;
    if (this.schemas.size >= SCHEMAS_KEPT) this.schemas.clear();
    this.schemas.set(path, schema);
    return schema;
  }

  /** The newest schema of a topic's values, under the usual subject. */
  latest(topic: string): Promise<Schema | string> {
    return this.load(`subjects/${topic}-value/versions/latest`, `schema for ${topic}`);
  }

  private async load(path: string, name: string): Promise<Schema | string> {
    const found = await this.get(path);
    if (!found) return `the registry has no ${name}`;
    const references = new Map<string, string>();
    const missing = await this.gather(found, references, new Set());
    if (missing) return `the ${name} refers to ${missing}, which the registry lacks`;
    const compile = await COMPILERS.get(found.schemaType ?? 'AVRO')?.();
    if (!compile) return `the ${name} is of the unknown type ${found.schemaType}`;
    try {
      return compile({ text: found.schema, references });
    } catch (error) {
      return `the ${name} cannot be used: ${messageOf(error)}`;
    }
  }

  /** Returns the name of a reference that is not to be had, if there is one. */
  private async gather(from: Registered, texts: Map<string, string>, seen: Set<string>): Promise<string | undefined> {
    for (const { name, subject, version } of from.references ?? []) {
      if (seen.has(name)) continue;
      if (seen.add(name).size > REFERENCES_MAX) return name;
      // Old messages outlive the soft deletion of what their schema refers to.
      const found = await this.get(`subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`);
      const missing = found && (await this.gather(found, texts, seen));
      if (!found || missing) return missing ?? name;
      texts.set(name, found.schema);
    }
    return undefined;
  }

  private async get(path: string): Promise<Registered | undefined> {
    const url = `${this.options.url.replace(/\/+$/, '')}/${path}`;
    const headers = {
      accept: 'application/vnd.schemaregistry.v1+json, application/json',
      ...(await this.credentials()),
    };
    let status = 0;
    try {
      const response = await fetch(url, { headers, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
      status = response.status;
      const body: unknown = await response.json().catch(() => undefined);
      if (status === 404 && notFound.safeParse(body).success) return undefined;
      const answer = registered.safeParse(body);
      if (response.ok && answer.success) return answer.data;
      throw new Error(`it answered ${status}, with no schema`);
    } catch (error) {
      const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
      const [code, remedy] =
        status === 401 || status === 403
          ? (['SOURCE_REFUSED', "Check the registry's credentials"] as const)
          : (['SOURCE_UNAVAILABLE', 'If this lasts, check the registry and its URL'] as const);
      throw new ProteusError(code, `Cannot get ${url}: ${reason}. ${remedy}.`);
    }
  }

  private async credentials(): Promise<{ authorization?: string }> {
    const { username, password = '', token } = this.options;
    if (token !== undefined) {
      const text = await reveal(token);
      // `fetch` would refuse it too, but with the token in its message.
      if (/[^!-~]/.test(text))
        throw new ProteusError('SOURCE_REFUSED', "The registry's token is not one word of ASCII.");
      return { authorization: `Bearer ${text}` };
    }
    if (username === undefined) return {};
    return { authorization: `Basic ${Buffer.from(`${username}:${await reveal(password)}`).toString('base64')}` };
  }
}
