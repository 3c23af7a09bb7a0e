/** One request to one leader, and what its reply means for each partition in it. */
import { ProteusError } from '../../src/errors.js';
import type { KafkaClient } from './client.js';
import { advanced } from './epochs.js';
import { failureOf } from './failures.js';
import { errorOfCode } from './kafkajs.js';
import { type CheckOptions, checkLeader, compareWithLog } from './log-check.js';
import { PartitionLeader } from './partition-leader.js';
import type { Advance, Reading } from './reading.js';
import { splitBatches } from './record-batches.js';
import { type Fetched, type FetchLimits, NO_EPOCH, rawFetchRequest } from './requests.js';
import { type Leadership, labelOf, missingTopic, unavailable } from './topics.js';

export interface Round extends CheckOptions {
  readonly client: KafkaClient;
  readonly address: string;
  readonly parts: readonly { readonly reading: Reading; readonly leadership: Leadership }[];
  readonly bytesMax: number;
}

/** One outcome for each part of a round, so that one partition's fault does not hold up the others. */
export type Outcomes = PromiseSettledResult<Advance>[];

type Part = Round['parts'][number];

const OFFSET_OUT_OF_RANGE = 1;
/** A trickle is fetched four times a second, not once for each message. */
const WAIT_MS = 250;
const WORTHWHILE_BYTES = 2 ** 16;
/** Some brokers abandon a read from tiered storage when the fetch's wait is over. */
const ALONE_WAIT_MS = 5000;
const EMPTY_REPLIES_MAX = 3;

/** Whether the reading gets nothing while it shares its fetches, and so needs fetches of its own. */
export function isStarved({ emptyCount = 0 }: Reading): boolean {
  return emptyCount >= EMPTY_REPLIES_MAX;
}

export async function checkAll(round: Round): Promise<Outcomes> {
  const check = ({ reading, leadership }: Part) =>
    checkLeader(reading, new PartitionLeader(round.client, leadership), round);
  const outcomes = await Promise.allSettled(round.parts.map(check));
  const topics = await round.watch.refresh(round.address);
  return round.parts.map(({ reading: { topic } }, at) =>
    topics.has(topic) ? outcomes[at] : { status: 'rejected', reason: missingTopic(topic) },
  );
}

export async function fetchTogether(round: Round): Promise<Outcomes> {
  const isBounded = round.parts.some(({ reading }) => Number.isFinite(reading.end));
  const answers = await fetch(round, { waitMs: WAIT_MS, bytesMin: isBounded ? 1 : WORTHWHILE_BYTES });
  if (!answers) return round.parts.map(() => ({ status: 'fulfilled', value: {} }));
  const firstServed = answers.findIndex((answer) => !(answer instanceof Error) && answer.bytes.length > 0);
  return Promise.allSettled(
    round.parts.map(async (part, at): Promise<Advance> => {
      const answer = answers[at];
      if (answer instanceof Error) throw answer;
      const advance = await advanceOf(answer, part, round);
      if (advance || !isBehind(part.reading, answer))
        return { ...advance, changes: { ...advance?.changes, emptyCount: 0 } };
      // An earlier partition may have used up the reply. This one will come before it in the next fetch.
      if (firstServed >= 0 && firstServed < at) return {};
      return { changes: { emptyCount: (part.reading.emptyCount ?? 0) + 1 } };
    }),
  );
}

/** Fetches one starved partition. If even that gives nothing, either its last messages are gone or it has an outage. */
export async function fetchAlone(round: Round): Promise<Outcomes> {
  const [part] = round.parts;
  const { reading, leadership } = part;
  const isCompacted = await new PartitionLeader(round.client, leadership).isLocallyCompacted();
  const [answer] = (await fetch(round, { waitMs: ALONE_WAIT_MS, bytesMin: 1 })) ?? [];
  if (!answer) return [{ status: 'fulfilled', value: {} }];
  if (answer instanceof Error) throw answer;
  let advance = await advanceOf(answer, part, round);
  // Only from its own disk does a broker always send the next batch if there is one. Elsewhere, silence proves nothing.
  if (!advance && isCompacted && answer.bytes.length === 0 && reading.bookmark.offset < answer.stableEnd) {
    const place = { topic: reading.topic, partition: reading.partition };
    const hole = { place, from: reading.bookmark.offset, next: answer.stableEnd, epoch: leadership.leaderEpoch };
    const warning = `Offsets ${hole.from} to ${hole.next - 1} in ${labelOf(place)} hold no messages, as after compaction. Going on from offset ${hole.next}.`;
    advance = { stretches: [hole], changes: { bookmark: advanced(reading.bookmark, [hole]) }, warning };
  }
  const isStillBehind = isBehind({ ...reading, ...advance?.changes }, answer);
  if (!advance && isStillBehind) throw withheld(reading, answer);
  const changes = { ...advance?.changes, emptyCount: isStillBehind ? EMPTY_REPLIES_MAX : 0 };
  return [{ status: 'fulfilled', value: { ...advance, changes } }];
}

/** Gives an answer or an error for each part. Undefined if the broker sent nothing because we are over our quota. */
async function fetch(
  { client, address, parts, bytesMax, watch }: Round,
  limits: Omit<FetchLimits, 'bytesMax'>,
): Promise<(Fetched | Error)[] | undefined> {
  const wanted = parts.map(({ reading, leadership }) => ({ ...leadership, offset: reading.bookmark.offset }));
  const reply = await client.send(address, rawFetchRequest(wanted, { ...limits, bytesMax }));
  if (reply.errorCode !== 0) throw failureOf(errorOfCode(reply.errorCode), `the broker ${address}`, true);
  if (reply.partitions.length === 0 && reply.clientSideThrottleTime > 0) return undefined;
  // Check the topic ids after the fetch, and with the same broker. If we checked first, a topic could be made again in
  // between, and we would take the new one's messages from the old one's offset.
  const isIdle = reply.partitions.every(({ errorCode, bytes }) => errorCode === 0 && bytes.length === 0);
  const topics = isIdle && !isStarved(parts[0].reading) ? watch.topics : await watch.refresh(address);
  const byLabel = new Map(reply.partitions.map((answer) => [labelOf(answer), answer]));
  return wanted.map((place) => {
    if (!topics.has(place.topic)) return missingTopic(place.topic);
    return byLabel.get(labelOf(place)) ?? unavailable(place, 'its leader left it out of a reply');
  });
}

/** Undefined for an empty answer. */
async function advanceOf(answer: Fetched, { reading, leadership }: Part, round: Round): Promise<Advance | undefined> {
  if (answer.errorCode === OFFSET_OUT_OF_RANGE) {
    const advance = await compareWithLog(reading, new PartitionLeader(round.client, leadership), round);
    if (advance.changes?.bookmark?.offset !== reading.bookmark.offset) return advance;
  }
  if (answer.errorCode !== 0) throw failureOf(errorOfCode(answer.errorCode), labelOf(answer), true);
  // A batch cannot be from a later epoch than its leader's, unless the broker does not maintain epochs.
  const stretches = splitBatches(answer, reading.bookmark.offset).map((batch) =>
    batch.epoch > leadership.leaderEpoch ? { ...batch, epoch: NO_EPOCH } : batch,
  );
  return stretches.length > 0 ? { stretches, changes: { bookmark: advanced(reading.bookmark, stretches) } } : undefined;
}

function isBehind({ bookmark: { offset }, end = 0 }: Reading, { stableEnd }: Fetched): boolean {
  return offset < stableEnd || (Number.isFinite(end) && offset < end);
}

function withheld(reading: Reading, { stableEnd }: Fetched): ProteusError {
  return new ProteusError(
    'SOURCE_UNAVAILABLE',
    `Cannot read from ${labelOf(reading)}: it ends at offset ${stableEnd}, but its leader sends nothing from offset ${reading.bookmark.offset}. If this lasts, check the broker's tiered storage. If the topic is compacted, grant this user DescribeConfigs on it, or produce one more message.`,
  );
}
