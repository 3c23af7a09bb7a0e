/** Finds the schemas that messages name, with all that they refer to, and keeps them ready for use. */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../src/errors.js';
import type { RegistryOptions } from '../settings.js';
import { type Registered, RegistryApi } from './registry-api.js';
import type { SchemaTexts, ValueSchema } from './schema.js';

const SCHEMAS_KEPT = 1000;
const REFERENCES_MAX = 1000;
/** The delays before asking again for a missing schema, which may not have reached every registry node yet. */
const MISSING_DELAYS_MS = [250, 500, 1000, 2000, 4000];
/** For this long after giving up on a schema we ask only once for it, or each of its messages would stall the topic. */
const MISSING_REMEMBERED_MS = 300_000;

const COMPILERS = new Map<string, () => Promise<(texts: SchemaTexts) => ValueSchema>>([
  ['AVRO', async () => (await import('./avro.js')).avroSchema],
  ['PROTOBUF', async () => (await import('./protobuf.js')).protobufSchema],
  ['JSON', async () => (await import('./json-schema.js')).jsonSchema],
]);

/** How a message names its schema: by a number or a GUID. The same number may mean another schema in another topic. */
export interface SchemaName {
  readonly topic: string;
  readonly id: number | string;
}

/** A schema, or the reason why there is none to use, which becomes the reason of a dead letter. */
type Outcome = ValueSchema | string;

/** The registry lacks the schema or one of its references, though perhaps only for the moment. */
interface Missing {
  readonly missing: string;
}

/** A cache of compiled schemas. In a registry outage a look-up throws, so no valid message becomes a dead letter. */
export class Registry {
  private readonly api: RegistryApi;
  private readonly signal: AbortSignal | undefined;
  private readonly compiled = new Map<string, ValueSchema>();
  /** When we gave up waiting for each missing schema. */
  private readonly givenUpAt = new Map<string, number>();

  /** The signal ends a wait for a missing schema, and the look-up then throws. */
  constructor(options: RegistryOptions, signal?: AbortSignal) {
    this.api = new RegistryApi(options);
    this.signal = signal;
  }

  /** Looks up each name. The missing schemas among them share one wait. */
  async schemas(names: readonly SchemaName[]): Promise<Map<SchemaName, Outcome>> {
    const outcomes = new Map<SchemaName, Outcome>();
    for (let round = 0; outcomes.size < names.length; round++) {
      if (round > 0) await sleep(MISSING_DELAYS_MS[round - 1], undefined, { signal: this.signal });
      for (const name of names) {
        const outcome = outcomes.get(name) ?? (await this.lookUp(name, round === MISSING_DELAYS_MS.length));
        if (outcome !== undefined) outcomes.set(name, outcome);
      }
    }
    return outcomes;
  }

  /** The newest schema of a topic's values, from the subject `<topic>-value`. */
  async latest(topic: string): Promise<Outcome> {
    const outcome = await this.compile(await this.api.latest(subjectOf(topic)), `schema for ${topic}`);
    return isMissing(outcome) ? outcome.missing : outcome;
  }

  /** Looks up one schema. Returns undefined if it is missing and still worth waiting for. */
  private async lookUp({ topic, id }: SchemaName, isLastTry: boolean): Promise<Outcome | undefined> {
    const key = `${topic} ${id}`;
    const outcome =
      this.compiled.get(key) ?? (await this.compile(await this.api.byId(id, subjectOf(topic)), `schema ${id}`));
    if (!isMissing(outcome)) {
      if (typeof outcome !== 'string') remember(this.compiled, key, outcome);
      return outcome;
    }
    if (isLastTry) remember(this.givenUpAt, key, performance.now());
    const sinceMs = performance.now() - (this.givenUpAt.get(key) ?? Number.NEGATIVE_INFINITY);
    return sinceMs < MISSING_REMEMBERED_MS ? outcome.missing : undefined;
  }

  private async compile(found: Registered | undefined, label: string): Promise<Outcome | Missing> {
    if (!found) return { missing: `the registry has no ${label}` };
    const references = new Map<string, string>();
    const lacking = await this.gather(found, references, new Set());
    if (lacking) return { missing: `the ${label} refers to ${lacking}, which the registry lacks` };
    const compile = await COMPILERS.get(found.schemaType ?? 'AVRO')?.();
    if (!compile) return `the ${label} is of the unknown type ${found.schemaType}`;
    try {
      return compile({ text: found.schema, references });
    } catch (error) {
      return `the ${label} cannot be used: ${messageOf(error)}`;
    }
  }

  /** Adds the text of each reference to `texts`, after those that it needs. Returns the name of one that is missing. */
  private async gather(from: Registered, texts: Map<string, string>, seen: Set<string>): Promise<string | undefined> {
    for (const reference of from.references ?? []) {
      const { name, version } = reference;
      if (seen.has(name)) continue;
      if (seen.add(name).size > REFERENCES_MAX) return name;
      const subject = inContextOf(from.subject, reference.subject);
      const found = await this.api.byVersion(subject, version);
      const lacking = found && (await this.gather({ ...found, subject }, texts, seen));
      if (!found || lacking) return lacking ?? name;
      texts.set(name, found.schema);
    }
    return undefined;
  }
}

function subjectOf(topic: string): string {
  return `${topic}-value`;
}

/** A referenced subject with no context prefix, such as `:.staging:`, gets that of the schema that refers to it. */
function inContextOf(parent: Registered['subject'], subject: string): string {
  return subject.startsWith(':.') ? subject : (parent?.match(/^:\.[^:]+:/)?.[0] ?? '') + subject;
}

function isMissing(outcome: Outcome | Missing): outcome is Missing {
  return typeof outcome === 'object' && 'missing' in outcome;
}

function remember<Value>(cache: Map<string, Value>, key: string, value: Value): void {
  if (cache.size >= SCHEMAS_KEPT && !cache.has(key)) cache.clear();
  cache.set(key, value);
}
