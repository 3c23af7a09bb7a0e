import { hasCode } from '../../src/errors.js';
import type { KafkaClient } from './client.js';
import { checkAll, fetchAlone, fetchTogether, isStarved, type Outcomes } from './fetch-round.js';
import { LeaderWatch } from './leader-watch.js';
import { type Advance, isDone, type Reading, type Stretch } from './reading.js';
import { childController, type Retries, unlessAborted } from './retry.js';
import { type Leadership, leadershipOf, type Topics, unavailable } from './topics.js';

export interface FetchOptions {
  /** The topics as they were when the offsets were chosen. */
  readonly topics: Topics;
  /** How many bytes may be on their way from all brokers together. */
  readonly bytesMax: number;
  readonly acceptGaps: boolean;
  readonly retries: Retries;
  readonly warn: (message: string) => void;
  readonly signal: AbortSignal;
}

/** One partition that is being read. */
interface Slot {
  reading: Reading;
  /** Set while the partition is in a request, or waits to retry one. A change of leader clears it. */
  turn?: { readonly leadership: Leadership | undefined };
  /** The broker at which the partition last failed. A success clears it. */
  failedAt?: string;
}

/** Requests of one kind to one broker. Only one of them is under way at a time. */
interface Lane {
  readonly address: string;
  readonly step: keyof typeof STEPS;
  readonly slots: Slot[];
}

const STEPS = { check: checkAll, together: fetchTogether, alone: fetchAlone };
const NO_LEADER = '';

/**
 * Reads partitions from their leaders. A broker gets its next request of a kind only when the caller has taken the last
 * result, which is the back-pressure. A partition that fails waits to be retried while the others go on.
 */
export class Fetcher {
  private readonly client: KafkaClient;
  /** Fetches, one by one, the partitions that shared fetches leave empty. Its long waits need their own connections. */
  private readonly aloneClient: KafkaClient;
  private readonly options: FetchOptions;
  private readonly stopping: AbortController;
  private readonly watch: LeaderWatch;
  /** The unfinished partitions, in the order in which a fetch asks for them. */
  private readonly slots: Set<Slot>;
  private readonly busyLanes = new Set<string>();
  private readonly failing = new Set<string>();
  /** The finished requests. Calling one frees its lane, and returns its stretches or throws its error. */
  private readonly arrivals: (() => Stretch[])[] = [];
  private onArrival = () => {};
  /** The error of a partition that we gave up on. It is thrown once the others have reached their ends. */
  private abandoned: unknown;

  constructor(client: KafkaClient, readings: readonly Reading[], options: FetchOptions) {
    this.client = client.fork();
    this.aloneClient = client.fork();
    this.options = options;
    this.stopping = childController(options.signal);
    this.watch = new LeaderWatch(this.client, options.topics, () => this.followLeaders());
    this.slots = new Set(readings.map((reading) => ({ reading })));
  }

  /** Yields each request's batches, in order within a partition, until all partitions end or the signal aborts. */
  async *stretches(): AsyncGenerator<Stretch[]> {
    const { signal } = this.stopping;
    void this.watch.poll((error) => this.fail(error), signal);
    try {
      for (this.launch(); this.slots.size + this.arrivals.length > 0 && !signal.aborted; ) {
        const take = this.arrivals.shift();
        if (take) {
          const stretches = take();
          this.launch();
          if (stretches.length > 0) yield stretches;
        } else await unlessAborted(new Promise<void>((resolve) => (this.onArrival = resolve)), signal);
      }
      if (this.abandoned && !signal.aborted) throw this.abandoned;
    } finally {
      this.close();
    }
  }

  close(): void {
    this.stopping.abort();
    this.client.close();
    this.aloneClient.close();
    this.slots.clear();
    this.endOutages();
  }

  /** Groups the idle partitions into lanes, by leader and by the step that each needs, and starts the free lanes. */
  private launch(): void {
    const lanes = new Map<string, Lane>();
    for (const slot of this.slots) {
      if (slot.turn) continue;
      const { address = NO_LEADER, leaderEpoch } = leadershipOf(slot.reading, this.watch.topics) ?? {};
      const step = slot.reading.checkedEpoch !== leaderEpoch ? 'check' : isStarved(slot.reading) ? 'alone' : 'together';
      const name = `${step} ${address}`;
      const lane = lanes.get(name) ?? { address, step, slots: [] };
      if (step !== 'alone' || lane.slots.length === 0) lane.slots.push(slot);
      lanes.set(name, lane);
    }
    const bytesMax = Math.ceil(this.options.bytesMax / new Set([...lanes.keys(), ...this.busyLanes]).size);
    for (const [name, lane] of lanes) if (!this.busyLanes.has(name)) void this.run(name, lane, bytesMax);
  }

  private async run(name: string, lane: Lane, bytesMax: number): Promise<void> {
    const { address, slots } = lane;
    this.busyLanes.add(name);
    for (const slot of slots) slot.turn = { leadership: leadershipOf(slot.reading, this.watch.topics) };
    const turns = new Map(slots.map((slot) => [slot, slot.turn]));
    const release = (group: readonly Slot[]) => {
      for (const slot of group) if (slot.turn === turns.get(slot)) slot.turn = undefined;
    };
    const outcomes = await this.request(lane, bytesMax).catch(
      (reason): Outcomes => slots.map(() => ({ status: 'rejected', reason })),
    );
    if (this.stopping.signal.aborted) return;

    const [served, failed, stretches]: [Slot[], Map<Slot, unknown>, (readonly Stretch[])[]] = [[], new Map(), []];
    for (const [at, slot] of slots.entries()) {
      const outcome = outcomes[at];
      if (slot.turn !== turns.get(slot)) continue;
      if (outcome.status === 'rejected') failed.set(slot, outcome.reason);
      else {
        served.push(slot);
        stretches.push(this.apply(slot, outcome.value));
      }
    }
    this.arrive(() => {
      this.busyLanes.delete(name);
      release(served);
      return stretches.flat();
    });
    if (failed.size > 0) await this.backOff(address, failed, () => release([...failed.keys()]));
    else this.endOutages();
  }

  private async request({ address, step, slots }: Lane, bytesMax: number): Promise<Outcomes> {
    const parts = slots.map(({ reading, turn }) => {
      if (!turn?.leadership) throw unavailable(reading, 'it has no leader');
      return { reading, leadership: turn.leadership };
    });
    const client = step === 'alone' ? this.aloneClient : this.client;
    return STEPS[step]({ client, address, parts, bytesMax, watch: this.watch, acceptGaps: this.options.acceptGaps });
  }

  private apply(slot: Slot, { changes, stretches = [], warning }: Advance): readonly Stretch[] {
    if (warning) this.options.warn(warning);
    slot.reading = { ...slot.reading, ...changes };
    slot.failedAt = undefined;
    // A partition that was served goes to the back of the line, so that none can starve another.
    if (stretches.length > 0) this.slots.delete(slot);
    if (isDone(slot.reading)) this.slots.delete(slot);
    else this.slots.add(slot);
    return stretches;
  }

  /** Waits before the failed partitions are tried again. Those of one broker count as one outage. */
  private async backOff(address: string, failed: ReadonlyMap<Slot, unknown>, release: () => void): Promise<void> {
    const errors = [...failed.values()];
    const error = errors.find((each) => !hasCode(each, 'SOURCE_UNAVAILABLE')) ?? errors[0];
    for (const slot of failed.keys()) slot.failedAt = address;
    this.failing.add(address);
    const waiting = this.options.retries.failed(address, error, this.stopping.signal);
    this.endOutages();
    // The cause may be a new leader. If this fails too, the next request will report it.
    void this.watch.refresh().catch(() => {});
    try {
      await waiting;
    } catch {
      const isBounded = [...failed.keys()].every(({ reading }) => reading.end !== Number.POSITIVE_INFINITY);
      if (!isBounded || !hasCode(error, 'SOURCE_UNAVAILABLE')) return this.fail(error);
      this.abandoned ??= error;
      for (const slot of failed.keys()) this.slots.delete(slot);
    }
    release();
    this.arrive(() => []);
  }

  private endOutages(): void {
    if (this.failing.size === 0) return;
    const current = new Set([...this.slots].map(({ failedAt }) => failedAt));
    for (const address of this.failing)
      if (!current.has(address) && this.failing.delete(address)) this.options.retries.succeeded(address);
  }

  /** Stops waiting for a broker that no longer leads a partition. Any late reply for that partition is ignored. */
  private followLeaders(): void {
    for (const slot of this.slots) {
      if (!slot.turn) continue;
      const [before, now] = [slot.turn.leadership, leadershipOf(slot.reading, this.watch.topics)];
      if (before?.address === now?.address && before?.leaderEpoch === now?.leaderEpoch) continue;
      slot.turn = undefined;
      this.arrive(() => []);
    }
  }

  private fail(error: unknown): void {
    this.arrive(() => {
      throw error;
    });
  }

  private arrive(arrival: () => Stretch[]): void {
    this.arrivals.push(arrival);
    this.onArrival();
  }
}
