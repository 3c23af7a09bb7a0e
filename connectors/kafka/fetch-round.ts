/** A round is one request to one leader, for several partitions. This file sends it and interprets the reply. */
import { ProteusError } from '../../src/errors.js';
import type { KafkaClient } from './client.js';
import { advanced } from './epochs.js';
import { brokerError } from './failures.js';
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
/** A fetch waits this long for `WORTHWHILE_BYTES`, so a slow topic is not fetched once for each message. */
const WAIT_MS = 250;
const WORTHWHILE_BYTES = 2 ** 16;
/** A fetch of one partition alone waits longer, since some brokers abandon a tiered storage read after the wait. */
const ALONE_WAIT_MS = 5000;
const EMPTY_REPLIES_MAX = 3;

/** Whether shared fetches keep returning nothing for a partition that has messages, so that it needs its own. */
export function isStarved({ emptyCount = 0 }: Reading): boolean {
  return emptyCount >= EMPTY_REPLIES_MAX;
}

/** Checks, for each partition, that the leader's log still holds what we have read. */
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
      // Not counted as empty: an earlier partition may have filled the reply, and will come after this one next time.
      if (firstServed >= 0 && firstServed < at) return {};
      return { changes: { emptyCount: (part.reading.emptyCount ?? 0) + 1 } };
    }),
  );
}

/** Fetches one starved partition. If even that gives nothing, its last messages are gone or it has an outage. */
export async function fetchAlone(round: Round): Promise<Outcomes> {
  const [part] = round.parts;
  const { reading, leadership } = part;
  const isCompacted = await new PartitionLeader(round.client, leadership).isLocallyCompacted();
  const [answer] = (await fetch(round, { waitMs: ALONE_WAIT_MS, bytesMin: 1 })) ?? [];
  if (!answer) return [{ status: 'fulfilled', value: {} }];
  if (answer instanceof Error) throw answer;
  let advance = await advanceOf(answer, part, round);
  // Skips to the end if compaction has left nothing. On tiered storage an empty reply may only mean a slow read.
  if (!advance && isCompacted && answer.bytes.length === 0 && reading.bookmark.offset < answer.stableEnd) {
    const [{ topic, partition }, from, next] = [reading, reading.bookmark.offset, answer.stableEnd];
    const hole = { topicPartition: { topic, partition }, from, next, epoch: leadership.leaderEpoch };
    const warning = `Offsets ${from} to ${next - 1} in ${labelOf(reading)} hold no messages, as after compaction. Going on from offset ${next}.`;
    advance = { stretches: [hole], changes: { bookmark: advanced(reading.bookmark, [hole]) }, warning };
  }
  const isStillBehind = isBehind({ ...reading, ...advance?.changes }, answer);
  if (!advance && isStillBehind) throw withheld(reading, answer);
  const changes = { ...advance?.changes, emptyCount: isStillBehind ? EMPTY_REPLIES_MAX : 0 };
  return [{ status: 'fulfilled', value: { ...advance, changes } }];
}

/** Returns an answer or an error for each part, or undefined if the broker sent nothing because of our quota. */
async function fetch(
  { client, address, parts, bytesMax, watch }: Round,
  limits: Omit<FetchLimits, 'bytesMax'>,
): Promise<(Fetched | Error)[] | undefined> {
  const wanted = parts.map(({ reading, leadership }) => ({ ...leadership, offset: reading.bookmark.offset }));
  const reply = await client.send(address, rawFetchRequest(wanted, { ...limits, bytesMax }));
  if (reply.errorCode !== 0) throw brokerError(reply.errorCode, `the broker ${address}`);
  if (reply.partitions.length === 0 && reply.clientSideThrottleTime > 0) return undefined;
  // Check the topic ids after the fetch, and with the same broker. If we checked first, a topic could be recreated in
  // between, and we would read the new topic's messages from the old one's offset.
  const isIdle = reply.partitions.every(({ errorCode, bytes }) => errorCode === 0 && bytes.length === 0);
  const topics = isIdle && !isStarved(parts[0].reading) ? watch.topics : await watch.refresh(address);
  const byLabel = new Map(reply.partitions.map((answer) => [labelOf(answer), answer]));
  return wanted.map((partition) => {
    if (!topics.has(partition.topic)) return missingTopic(partition.topic);
    return byLabel.get(labelOf(partition)) ?? unavailable(partition, 'its leader left it out of a reply');
  });
}

/** Works out how far an answer moves its partition. Returns undefined if the answer holds no new batch. */
async function advanceOf(answer: Fetched, { reading, leadership }: Part, round: Round): Promise<Advance | undefined> {
  if (answer.errorCode === OFFSET_OUT_OF_RANGE) {
    const advance = await compareWithLog(reading, new PartitionLeader(round.client, leadership), round);
    if (advance.changes?.bookmark?.offset !== reading.bookmark.offset) return advance;
  }
  if (answer.errorCode !== 0) throw brokerError(answer.errorCode, labelOf(answer));
  // A batch's epoch is dropped if it is later than the leader's, which shows that the broker does not maintain epochs.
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
