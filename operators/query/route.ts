/** Decides which pages each reference to the table in a statement must read. */

import { setImmediate } from 'node:timers/promises';
import { constantOf } from '../../connectors/duckdb/constants.js';
import type { Session } from '../../connectors/duckdb/engine.js';
import { type BoundParameters, type Parameters, typeParameters } from '../../connectors/duckdb/parameters.js';
import { parseSelect } from '../../connectors/duckdb/statements.js';
import { PRUNE_MODES, type PruneMode } from '../../schemas/choices.js';
import { checkChoice, checkTimeZone } from '../../src/arguments.js';
import { allFinished } from '../../src/async.js';
import { ProteusError } from '../../src/errors.js';
import { type PlainLookup, plainLookupOf } from '../../src/plan/plain-lookup.js';
import { valuesAtMost } from '../../src/plan/result-size.js';
import type { Condition } from '../../src/pruning/condition.js';
import { Constants } from '../../src/pruning/constants.js';
import type { ReferencePlan } from '../../src/pruning/reference-condition.js';
import type { Schema } from '../../src/schema/schema.js';
import type { Page, Snapshot } from '../../src/snapshot.js';
import { findReferences } from '../../src/sql/references.js';
import type { Statement } from '../../src/sql/syntax.js';
import { type Pruned, prune } from '../prune.js';
import type { Store } from '../store.js';
import { planReferences } from './plan-references.js';

export interface QueryOptions {
  readonly params?: Parameters;
  /** How far to go in skipping pages. The answer is the same in each mode. The default is `filters`. */
  readonly prune?: PruneMode;
  /** The zone of times that state none, and of functions such as `date_trunc`. The default is the table's. */
  readonly timeZone?: string;
}

/** What the command and the server add. */
export interface RouteOptions extends QueryOptions {
  /** The process runs only this statement. Rows are then not picked: warming up that code costs more than it saves. */
  readonly isOneOff?: boolean;
  /** Stops the statement, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Throws to refuse the statement, before any part of it is bound or evaluated. */
  readonly vet?: (statement: Statement | undefined, schema: Schema) => void;
}

export interface PageCounts {
  readonly pagesTotal: number;
  /** Pages that min/max and null counts left for at least one reference to the table. */
  readonly pagesAfterMinMax: number;
  /** Those of them that the filters left. */
  readonly pagesScanned: number;
}

export interface Route {
  readonly sql: string;
  /** Undefined for a PIVOT without IN lists. */
  readonly statement: Statement | undefined;
  readonly parameters: BoundParameters;
  readonly timeZone: string;
  readonly snapshot: Snapshot;
  readonly references: readonly (ReferencePlan & Pruned)[];
  /** Why the statement gets the whole table, if it does. */
  readonly unseen: string | undefined;
  /** The pages that any reference reads. */
  readonly pages: readonly Page[];
  readonly counts: PageCounts;
  readonly signal: AbortSignal | undefined;
  readonly mayPickRows: boolean;
  readonly lookup: PlainLookup | undefined;
  /** The most values that the result can hold; infinite unless that is certain. */
  readonly valuesMax: number;
}

/** How many tests of a range against a page are made before the event loop gets a turn. */
const TESTS_PER_TURN = 200_000;
/** Each turn builds the filter probes again, so it must cover enough pages to be worth that. */
const PAGES_PER_TURN_MIN = 64;

/** May leave the session in a transaction. The statement must then run inside it. */
export async function route(store: Store, session: Session, sql: string, options: RouteOptions): Promise<Route> {
  if (Array.isArray(options) && options.length > 0)
    throw new ProteusError('INVALID_ARGUMENT', 'Give the values as an option: { params: [...] }.');
  checkChoice('prune', options.prune, PRUNE_MODES);
  checkTimeZone(options.timeZone);
  const parameters = typeParameters(options.params);
  // Closing a session while DuckDB parses on it would crash the process.
  const [statement, snapshot] = await allFinished([
    parseSelect(session, sql),
    store.log.refresh(),
    store.filters.advance(store.log.snapshot.pages),
  ]);
  const { schema } = snapshot;
  options.vet?.(statement, schema);
  const timeZone = options.timeZone ?? schema.definition.timeZone;
  await session.useTimeZone(timeZone);

  const { found, unseen } = statement
    ? findReferences(statement, schema)
    : { found: [], unseen: 'a PIVOT without IN lists cannot be analysed' };
  const known = new Map([...parameters].map(([name, { value, type }]) => [name, constantOf(value, type, true)]));
  const context = { schema, constants: new Constants(known, timeZone === 'UTC'), isUtc: timeZone === 'UTC' };
  const plans = await planReferences(found, context, session, parameters);
  const references: (ReferencePlan & Pruned)[] = [];
  const lastUse = options.isOneOff ? plans.at(-1) : undefined;
  for (const each of plans) {
    if (references.length > 0) await giveWay(options.signal);
    references.push({ ...each, ...(await pruneInTurns(store, snapshot, each.condition, options, each === lastUse)) });
  }

  const ofAll = (pick: (pruned: Pruned) => readonly Page[]) =>
    unseen ? snapshot.pages : unionOfPages(snapshot, references.map(pick));
  const pages = ofAll((pruned) => pruned.pages);
  const counts = {
    pagesTotal: snapshot.pages.length,
    pagesAfterMinMax: ofAll((pruned) => pruned.afterMinMax).length,
    pagesScanned: pages.length,
  };
  const mayPickRows = !store.lake && !options.isOneOff;
  const [only] = mayPickRows && references.length === 1 && references[0].isIndexed ? references : [];
  const lookup = statement && only && plainLookupOf(statement, only, context, parameters.size);
  const valuesMax = statement && !unseen ? valuesAtMost(statement, schema, pages) : Number.POSITIVE_INFINITY;
  return {
    sql,
    statement,
    parameters,
    timeZone,
    snapshot,
    references,
    unseen,
    pages,
    counts,
    signal: options.signal,
    mayPickRows,
    lookup,
    valuesMax,
  };
}

/** Prunes a slice of the pages at a time, so that many ranges on many pages do not block the event loop. */
async function pruneInTurns(
  { filters }: Store,
  snapshot: Snapshot,
  condition: Condition,
  { prune: mode = 'filters', signal }: RouteOptions,
  isLastUse: boolean,
): Promise<Pruned> {
  const step = Math.max(PAGES_PER_TURN_MIN, Math.ceil(TESTS_PER_TURN / Math.max(1, rangeCount(condition))));
  const { length } = snapshot.pages;
  if (length <= step) return prune(snapshot, [0, length], condition, mode, filters, isLastUse);
  const parts: Pruned[] = [];
  for (let start = 0; start < length; start += step) {
    parts.push(await prune(snapshot, [start, Math.min(length, start + step)], condition, mode, filters, isLastUse));
    await giveWay(signal);
  }
  return {
    afterMinMax: parts.flatMap(({ afterMinMax }) => afterMinMax),
    pages: parts.flatMap(({ pages }) => pages),
    isIndexed: parts[0].isIndexed,
  };
}

function rangeCount(condition: Condition): number {
  if (condition.kind === 'ranges') return condition.ranges.length;
  return condition.kind === 'null' ? 1 : condition.parts.reduce((sum, part) => sum + rangeCount(part), 0);
}

async function giveWay(signal: AbortSignal | undefined): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}

export function unionOfPages(snapshot: Snapshot, lists: readonly (readonly Page[])[]): readonly Page[] {
  if (lists.length <= 1) return lists[0] ?? [];
  const members = new Set(lists.flat());
  return snapshot.pages.filter((page) => members.has(page));
}
