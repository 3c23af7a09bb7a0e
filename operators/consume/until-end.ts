import { LOG_END } from '../../connectors/kafka/client.js';
import { noSuchTopic, type Survey } from '../../connectors/kafka/first-positions.js';
import { KAFKA_PREFIX, positionName } from '../../connectors/kafka/positions.js';
import { pause } from '../../connectors/kafka/retry.js';
import { partitionsOf, type Topics } from '../../connectors/kafka/topics.js';
import type { Writable } from '../parts.js';
import { offsetsAt } from './begin.js';
import type { Context } from './context.js';

/** How often a member that has finished its own partitions checks the progress of the other members. */
const POLL_MS = 200;

/**
 * Waits until the table has reached the end offsets that the partitions had at startup. Returns false if the signal
 * aborts first. The member stays in its group meanwhile, because it may inherit the partitions of another that dies. It
 * does not wait for a partition whose end was unknown at startup.
 */
export async function awaitEnd(
  { log }: Writable,
  { client, settings }: Context,
  { latest }: Survey,
  topics: Topics,
  signal: AbortSignal,
): Promise<boolean> {
  const names = partitionsOf(topics.values()).map((partition) => positionName(partition, topics));
  const ends = new Map(names.map((name) => [name, latest.get(name) ?? 0]));
  while (!signal.aborted) {
    await log.refresh();
    const positions = log.positionsUnder(KAFKA_PREFIX);
    if ([...ends].every(([name, end]) => (positions.get(name) ?? 0) >= end)) {
      const missing = settings.topics.find((name) => !topics.has(name));
      if (missing) throw noSuchTopic(missing);
      return true;
    }
    // Lower the targets to the present ends, since a truncated partition may never reach its earlier end.
    for (const [name, end] of await offsetsAt(client, await client.topics([...topics.keys()]), LOG_END))
      ends.set(name, Math.min(end, ends.get(name) ?? 0));
    await pause(POLL_MS, signal);
  }
  return false;
}
