import { type Table as ArrowTable, isArrowRecordBatch, isArrowTable, type RecordBatch } from 'apache-arrow';
import { ArrowConverter } from '../connectors/arrow/from-duckdb.js';
import { arrowChunks } from '../connectors/arrow/to-chunks.js';
import { type ResultColumn, rowObjects, type Value } from '../connectors/duckdb/results.js';
import { openFileSource, type SourceOptions, streamSource } from '../connectors/files/sources.js';
import { DEAD_LETTERS_PREFIX, type DeadLetter, readDeadLetters } from '../connectors/storage/dead-letter-files.js';
import type { ConsumeOptions } from '../operators/consume/consume.js';
import { type RebuildOptions, type RebuildResult, rebuild } from '../operators/filters/tuner.js';
import { inspect, type TableReport } from '../operators/inspect.js';
import { type Explanation, explain } from '../operators/query/explain.js';
import { type QueryStats, query, streamQuery } from '../operators/query/query.js';
import type { QueryOptions } from '../operators/query/route.js';
import {
  closeStore,
  createStore,
  openSite,
  openStore,
  type Site,
  type Store,
  type TableOptions,
} from '../operators/store.js';
import { type Alteration, alter } from '../operators/upkeep/alter.js';
import { type CompactResult, compact } from '../operators/upkeep/compact.js';
import { Upkeep, type UpkeepOptions } from '../operators/upkeep/upkeep.js';
import { type VacuumOptions, type VacuumResult, vacuum } from '../operators/upkeep/vacuum.js';
import { type VerifyOptions, type VerifyResult, verify } from '../operators/verify/verify.js';
import { append } from '../operators/write/batch.js';
import type { DecodeOptions } from '../operators/write/decode.js';
import { type IngestResult, ingest, type Stored } from '../operators/write/ingest.js';
import type { ReplayOptions } from '../operators/write/replay.js';
import type { TableDefinition, TableDefinitionInput } from '../schemas/table-definition.js';
import { ProteusError } from '../src/errors.js';
import type { Chunk } from '../src/records/chunk.js';
import { objectChunks } from '../src/records/object-chunks.js';
import { parseDefinition, schemaOf } from '../src/schema/schema.js';

export type Row = Record<string, Value>;

export interface QueryResult {
  readonly columns: readonly ResultColumn[];
  /** Made on first use. 64-bit integers are bigints, times are Dates and decimals are strings. */
  readonly rows: Row[];
  readonly stats: QueryStats;
  toArrow(): ArrowTable;
}

export type AppendInput = Iterable<object> | AsyncIterable<object> | ArrowTable | RecordBatch;
export type AppendOptions = DecodeOptions;
export type IngestOptions = DecodeOptions & SourceOptions;

/** An open table. Its methods may be called concurrently, beside any number of other processes. */
export interface Table {
  /** As of the last call that read the log. */
  readonly definition: TableDefinition;

  /**
   * Stores objects, or Arrow tables and batches, in one commit: all of them, or none if it fails. Rows that do not fit
   * become dead letters, and are counted in the result.
   */
  append(input: AppendInput, options?: AppendOptions): Promise<IngestResult>;

  /** Stores a file, or a stream of bytes, in any input format, committing as it goes. A file is never stored twice. */
  ingest(input: string | AsyncIterable<Uint8Array | string>, options?: IngestOptions): Promise<IngestResult>;

  /** Stores Kafka topics, each message once, until the signal, the table's closing or, with `untilEnd`, their end. */
  consume(options: ConsumeOptions): Promise<Stored>;

  /** Runs one SELECT on a snapshot that holds every commit finished before the call. */
  query(sql: string, options?: QueryOptions): Promise<QueryResult>;

  /** The same as Arrow batches, in bounded memory. Leaving the loop early stops the statement. */
  stream(sql: string, options?: QueryOptions): AsyncIterableIterator<RecordBatch>;

  explain(sql: string, options?: QueryOptions): Promise<Explanation>;
  rebuild(options?: RebuildOptions): Promise<RebuildResult>;
  compact(): Promise<CompactResult>;
  vacuum(options?: VacuumOptions): Promise<VacuumResult>;
  verify(options?: VerifyOptions): Promise<VerifyResult>;
  alter(alteration: Alteration): Promise<TableDefinition>;

  /** Rebuilds, compacts and vacuums in the background until it is stopped or the table is closed. */
  startUpkeep(options?: UpkeepOptions): { stop(): Promise<void> };

  inspect(): Promise<TableReport>;
  deadLetters(): AsyncIterableIterator<DeadLetter>;

  /** Tries the dead letters again. Each that now fits becomes a row, once, and the others remain. */
  replayDeadLetters(options?: ReplayOptions): Promise<Stored>;

  /** Waits for the calls under way, other than streams, and saves the query window. */
  close(): Promise<void>;
}

export async function createTable(
  location: string,
  definition: TableDefinitionInput,
  options?: TableOptions,
): Promise<Table> {
  const schema = schemaOf(parseDefinition(definition));
  return tableAt(await openSite(location, options), (site) => createStore(site, schema));
}

export async function openTable(location: string, options?: TableOptions): Promise<Table> {
  return tableAt(await openSite(location, options), openStore);
}

async function tableAt(site: Site, open: (site: Site) => Promise<Store>): Promise<Table> {
  try {
    return new OpenTable(await open(site));
  } catch (error) {
    await site.engine.close();
    throw error;
  }
}

class OpenTable implements Table {
  readonly #store: Store;
  readonly #calls = new Set<Promise<unknown>>();
  readonly #upkeeps: Upkeep[] = [];
  readonly #consumers = new AbortController();
  #closing: Promise<void> | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  get definition(): TableDefinition {
    return structuredClone(this.#store.log.snapshot.schema.definition);
  }

  append(input: AppendInput, options?: AppendOptions): Promise<IngestResult> {
    return this.#call((store) => append(store, chunksOf(input), options));
  }

  ingest(input: string | AsyncIterable<Uint8Array | string>, options: IngestOptions = {}): Promise<IngestResult> {
    return this.#call((store) => {
      if (typeof input !== 'string' && !isIterable(input))
        throw new ProteusError('INVALID_ARGUMENT', 'ingest() takes a path as a string, or a stream of bytes.');
      const open = async (hasCommitted: boolean) =>
        typeof input === 'string'
          ? openFileSource(input, store.engine, { ...options, force: options.force && !hasCommitted })
          : streamSource(input, store.engine, options, 'a stream');
      return ingest(store, open, options);
    });
  }

  consume(options: ConsumeOptions): Promise<Stored> {
    return this.#call(async (store) =>
      (await import('../operators/consume/consume.js')).consumeInto(store, options, this.#consumers.signal),
    );
  }

  query(sql: string, options?: QueryOptions): Promise<QueryResult> {
    return this.#call(async (store) => {
      const { schema, chunks, stats, timeZone } = await query(store, sql, options);
      let rows: Row[] | undefined;
      return {
        columns: schema.columns,
        get rows() {
          rows ??= rowObjects(chunks, schema);
          return rows;
        },
        stats: stats(),
        toArrow: () => new ArrowConverter(schema, timeZone).tableOf(chunks),
      };
    });
  }

  async *stream(sql: string, options?: QueryOptions): AsyncGenerator<RecordBatch> {
    let converter: ArrowConverter | undefined;
    for await (const { schema, timeZone, chunk } of streamQuery(this.#openStore(), sql, options)) {
      converter ??= new ArrowConverter(schema, timeZone);
      if (chunk) yield converter.batchOf(chunk);
    }
  }

  explain(sql: string, options?: QueryOptions): Promise<Explanation> {
    return this.#call((store) => explain(store, sql, options));
  }

  rebuild(options?: RebuildOptions): Promise<RebuildResult> {
    return this.#call((store) => rebuild(store, options));
  }

  compact(): Promise<CompactResult> {
    return this.#call(compact);
  }

  vacuum(options?: VacuumOptions): Promise<VacuumResult> {
    return this.#call((store) => vacuum(store, options));
  }

  verify(options?: VerifyOptions): Promise<VerifyResult> {
    return this.#call((store) => verify(store, options));
  }

  alter(alteration: Alteration): Promise<TableDefinition> {
    return this.#call((store) => alter(store, alteration));
  }

  startUpkeep(options?: UpkeepOptions): { stop(): Promise<void> } {
    const upkeep = new Upkeep(this.#openStore(), options);
    this.#upkeeps.push(upkeep);
    return { stop: () => upkeep.stop() };
  }

  inspect(): Promise<TableReport> {
    return this.#call(inspect);
  }

  async *deadLetters(): AsyncGenerator<DeadLetter> {
    const { log, storage } = this.#openStore();
    await log.refresh();
    yield* readDeadLetters(storage, log.positionsUnder(DEAD_LETTERS_PREFIX));
  }

  replayDeadLetters(options?: ReplayOptions): Promise<Stored> {
    return this.#call(async (store) => (await import('../operators/write/replay.js')).replay(store, options));
  }

  close(): Promise<void> {
    this.#consumers.abort();
    this.#closing ??= Promise.allSettled([...this.#calls, ...this.#upkeeps.map((upkeep) => upkeep.stop())]).then(() =>
      closeStore(this.#store),
    );
    return this.#closing;
  }

  #openStore(): Store {
    if (this.#closing) throw new ProteusError('TABLE_CLOSED', 'The table has been closed. Open it again.');
    return this.#store;
  }

  async #call<Result>(task: (store: Store) => Promise<Result>): Promise<Result> {
    const call = task(this.#openStore());
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }
}

function isIterable(value: unknown): boolean {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

function isArrow(value: unknown): value is ArrowTable | RecordBatch {
  return isArrowTable(value) || isArrowRecordBatch(value);
}

/** An iterable holds either objects or Arrow data, as its first item shows. */
async function* chunksOf(input: AppendInput): AsyncGenerator<Chunk> {
  if (isArrow(input)) return yield* chunksOf([input]);
  if (!isIterable(input)) {
    throw new ProteusError(
      'INVALID_ARGUMENT',
      'append() takes an array or other iterable of objects, or Arrow data. Put a single row in an array.',
    );
  }
  if (Array.isArray(input) && !isArrow(input[0])) return yield* objectChunks(input);
  const items = (async function* () {
    yield* input;
  })();
  const first = await items.next();
  if (first.done) return;
  async function* all(): AsyncGenerator<object> {
    yield first.value;
    yield* items;
  }
  async function* batches(): AsyncGenerator<RecordBatch> {
    for await (const item of all()) {
      if (!isArrow(item))
        throw new ProteusError(
          'INVALID_ARGUMENT',
          'append() was given both Arrow data and objects. Append them apart.',
        );
      yield* isArrowTable(item) ? item.batches : [item];
    }
  }
  yield* isArrow(first.value) ? arrowChunks(batches()) : objectChunks(all());
}
