/** Requests to the REST API of Confluent's Schema Registry, which Redpanda, Karapace and Apicurio also serve. */
import * as z from 'zod';
import { messageOf, ProteusError } from '../../../src/errors.js';
import { type RegistryOptions, reveal } from '../settings.js';

const REQUEST_TIMEOUT_MS = 10_000;
/** Credentials that have never worked are not retried if they are refused within this time of the start. */
const START_UP_MS = 60_000;
/** The registry's codes for no such subject, version or schema. Any other 404 does not come from a registry. */
const NOT_FOUND_CODES = [40401, 40402, 40403];

const registered = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  /** The subject starts with its context, as in `:.staging:orders-value`, unless that is the default one. */
  subject: z.string().nullish(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.number() })).nullish(),
});
export type Registered = z.output<typeof registered>;

const notFound = z.object({ error_code: z.literal(NOT_FOUND_CODES) });

/** Each method gives undefined if the registry says that it has no such schema, and throws for any other failure. */
export class RegistryApi {
  private readonly options: RegistryOptions;
  private readonly startedAt = performance.now();
  private hasAnswered = false;

  constructor(options: RegistryOptions) {
    this.options = options;
  }

  /**
   * A schema's number is unique only within a context (a namespace), which the registry finds from the subject. The
   * subject is our guess from the topic's name and may be wrong, so the number alone is tried next. A GUID needs none.
   */
  async byId(id: number | string, subject: string): Promise<Registered | undefined> {
    if (typeof id === 'string') return this.get(`schemas/guids/${id}`);
    return (
      (await this.get(`schemas/ids/${id}?subject=${encodeURIComponent(subject)}`)) ?? this.get(`schemas/ids/${id}`)
    );
  }

  /** Includes soft-deleted versions, because old messages may still need them. */
  byVersion(subject: string, version: number): Promise<Registered | undefined> {
    return this.get(`subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`);
  }

  latest(subject: string): Promise<Registered | undefined> {
    return this.get(`subjects/${encodeURIComponent(subject)}/versions/latest`);
  }

  private async get(path: string): Promise<Registered | undefined> {
    const url = `${this.options.url.replace(/\/+$/, '')}/${path}`;
    const headers = await this.headers();
    let status = 0;
    try {
      const response = await fetch(url, { headers, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
      status = response.status;
      const body: unknown = await response.json().catch(() => undefined);
      const schema = response.ok ? registered.safeParse(body).data : undefined;
      if (!schema && !(status === 404 && notFound.safeParse(body).success))
        throw new Error(`it answered ${status}, with no schema`);
      this.hasAnswered = true;
      return schema;
    } catch (error) {
      const problem = `Cannot get ${url}: ${messageOf(error instanceof Error && error.cause ? error.cause : error)}`;
      if (status === 401 || status === 403) throw this.refusal(`${problem}. Check the registry's credentials.`);
      throw new ProteusError('SOURCE_UNAVAILABLE', `${problem}. If this lasts, check the registry and its URL.`);
    }
  }

  /** Once the consumer is running, a refusal may only mean that a secret is being rotated, so it is retried. */
  private refusal(message: string): ProteusError {
    const isRunning = this.hasAnswered || performance.now() - this.startedAt > START_UP_MS;
    return new ProteusError(isRunning ? 'SOURCE_UNAVAILABLE' : 'SOURCE_REFUSED', message);
  }

  private async headers(): Promise<Record<string, string>> {
    const { logicalCluster, identityPoolId } = this.options;
    const authorization = await this.authorization();
    return {
      accept: 'application/vnd.schemaregistry.v1+json, application/json',
      ...(authorization && { authorization }),
      ...(logicalCluster && { 'target-sr-cluster': logicalCluster }),
      ...(identityPoolId && { 'confluent-identity-pool-id': identityPoolId }),
    };
  }

  private async authorization(): Promise<string | undefined> {
    const { username, password = '', token } = this.options;
    if (token !== undefined) {
      const text = (await reveal(token)).trim();
      // A malformed token is refused here, since `fetch` would refuse it with an error that quotes the token.
      if (/[^!-~]/.test(text))
        throw this.refusal("The registry's token is not one word of ASCII. Give the token alone.");
      return `Bearer ${text}`;
    }
    if (username === undefined) return undefined;
    return `Basic ${Buffer.from(`${username}:${await reveal(password)}`).toString('base64')}`;
  }
}
