/**
 * Remembers the queries that each rebuild of an index's filters was made for, as an *epoch*. If day and night bring
 * different queries, the list of recent ones (the *window*) holds only one kind, and filters would be rebuilt twice a
 * day. So once a kind keeps coming back, filters are designed for a *blend*: the queries of the whole cycle.
 */
import type { StoredQuery, WorkloadMemory } from '../../schemas/stored-records.js';
import { favouringRecent, spread } from '../window/workload.js';

export type Epoch = WorkloadMemory['epochs'][number];

export const NO_MEMORY: WorkloadMemory = { version: 1, epochs: [], blendFromMs: 0, blendUntilMs: 0 };

/** One change in the queries may cause several rebuilds, each an epoch. This many still cover a whole cycle. */
const EPOCHS_MAX = 10;
const EPOCH_QUERIES_MAX = 800;
/** Blending starts when a kind of query has come back this many times. Once is not yet a cycle. */
const RETURNS_TO_BLEND = 2;
/** A blend lasts this many times as long as the time since its queries were first seen, so renewals grow longer. */
const BLEND_FACTOR = 4;

export function isBlending({ blendUntilMs }: WorkloadMemory, nowMs: number): boolean {
  return nowMs < blendUntilMs;
}

/** Records a rebuild for these queries. `earlier` is the past epoch that they resemble, if there is one. */
export function withEpoch(
  memory: WorkloadMemory,
  queries: readonly StoredQuery[],
  earlier: Epoch | undefined,
  nowMs: number,
): WorkloadMemory {
  const epoch: Epoch = {
    atMs: nowMs,
    firstAtMs: earlier?.firstAtMs ?? nowMs,
    returns: earlier ? earlier.returns + 1 : 0,
    queries: [...spread(favouringRecent(queries), EPOCH_QUERIES_MAX)],
  };
  const epochs = [...memory.epochs, epoch].slice(-EPOCHS_MAX);
  if (!earlier || epoch.returns < RETURNS_TO_BLEND) return { ...memory, epochs };
  return {
    ...memory,
    epochs,
    blendFromMs: earlier.atMs,
    blendUntilMs: nowMs + BLEND_FACTOR * (nowMs - epoch.firstAtMs),
  };
}

/**
 * The queries to design filters for. During a blend, recent ones make up at most a quarter and the rest come from past
 * epochs, so that the swing from day to night causes no rebuild.
 */
export function weightedQueries(
  window: readonly StoredQuery[],
  memory: WorkloadMemory,
  nowMs: number,
): readonly StoredQuery[] {
  const recent = favouringRecent(window);
  if (!isBlending(memory, nowMs)) return recent;
  const remembered = memory.epochs.filter(({ atMs }) => atMs >= memory.blendFromMs).flatMap(({ queries }) => queries);
  return [...remembered, ...spread(recent, Math.ceil(remembered.length / 3))];
}
