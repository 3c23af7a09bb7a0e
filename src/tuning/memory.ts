/**
 * Remembers the workloads that an index has been rebuilt for, each as an epoch. By night the window has forgotten the
 * day's queries, but this memory has not. When a workload keeps coming back, the filters are designed for a blend of
 * the whole cycle, and so stop being rebuilt for each half of it.
 */
import type { StoredQuery, WorkloadMemory } from '../../schemas/stored-records.js';
import { favouringRecent, spread } from '../window/workload.js';

export type Epoch = WorkloadMemory['epochs'][number];

export const NO_MEMORY: WorkloadMemory = { version: 1, epochs: [], blendFromMs: 0, blendUntilMs: 0 };

/** One shift may cause several rebuilds as the window turns over, so we keep enough epochs for more than one cycle. */
const EPOCHS_MAX = 10;
const EPOCH_QUERIES_MAX = 800;
/** A workload must return this many times before we blend, since one return may be an ordinary shift. */
const RETURNS_TO_BLEND = 2;
/** A blend lasts this many times as long as the cycle has been going, so each renewal lasts longer. */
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
 * The queries to design for. During a blend the window gets only a quarter of the weight, so that its swings cause no
 * rebuild.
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
