// Restarting a broker is slow, so each test puts several tables through the same faults.
import { expect } from 'vitest';
import { eventTable, startConsumer, storedRuns, storeWithoutEpoch, untilRows } from '../../support/kafka.js';
import { useThreeBrokers } from '../../support/kafka-cluster.js';
import { events, until } from '../../support/tables.js';

const { kafka, test } = useThreeBrokers();
const SLOW = { timeout: 600_000 };

/** A table with a group of its own. */
async function reader(topic, name, options = {}) {
  const warnings = [];
  const { table, path } = await eventTable({}, { onWarning: (message) => warnings.push(message) });
  const own = { group: `${topic}-${name}`, ...options };
  return {
    table,
    path,
    warnings,
    drain: (rest) => kafka.drain(table, topic, { ...own, ...rest }),
    start: (rest) => startConsumer(path, kafka.options(topic, { ...own, ...rest })),
    runs: () => storedRuns(table),
    storeWithoutEpoch: async (...rest) => storeWithoutEpoch({ table, path }, await kafka.describe(topic), ...rest),
  };
}

const truncatedAt = (position, next) => ({
  code: 'SOURCE_GAP',
  message: expect.stringMatching(`at offset ${position} .* truncated .* --accept-gaps to go on from offset ${next}\\.`),
});

test('unclean elections lose no new message and double none, even when the lost ones come back', SLOW, async () => {
  const [topic, short] = [await kafka.topicOn([2, 3]), await kafka.topicOn([2, 3])];
  const names = ['stopped', 'running', 'accepting', 'behind', 'latest', 'upgraded', 'downgraded', 'unaware'];
  const readers = {};
  for (const name of names) readers[name] = await reader(topic, name);
  const { stopped, running, accepting, behind, latest, upgraded, downgraded, unaware } = readers;
  const shorter = await reader(short, 'shorter');

  // Both replicas have offsets 0 to 49. Only node 2 gets 50 to 99.
  for (const each of [topic, short]) await kafka.produce(each, events(50));
  for (const each of [behind, downgraded]) await each.drain();
  await kafka.nodes[3].shutDown();
  for (const each of [topic, short]) await kafka.produce(each, events(50, 50));
  for (const each of [stopped, shorter, unaware]) await each.drain();
  await latest.drain({ from: 'latest' });
  await upgraded.storeWithoutEpoch(events(100), 100);
  await downgraded.storeWithoutEpoch(events(50, 50), 100);
  for (const each of [upgraded, downgraded]) expect((await each.drain()).rows).toBe(0);
  const [strict, lenient] = [await running.start(), await accepting.start({ acceptGaps: true })];
  for (const { table } of [running, accepting]) await untilRows(table, 100);

  // Node 3 takes over, and gives offsets 50 to 129 to new messages, which passes the tables' offset.
  await kafka.nodes[2].shutDown();
  await kafka.nodes[3].start();
  await kafka.untilLeader([topic, short], 3);
  await kafka.produce(topic, events(80, 1000));
  await kafka.produce(short, events(20, 1000));

  await expect(strict.finished).rejects.toMatchObject(truncatedAt(100, 50));
  await untilRows(accepting.table, 180);
  for (const each of [stopped, running, latest, upgraded, downgraded, shorter]) {
    await expect(each.drain()).rejects.toMatchObject(truncatedAt(100, 50));
    await each.drain({ acceptGaps: true });
    expect((await each.drain()).rows).toBe(0);
  }
  for (const each of [stopped, running, accepting, upgraded, downgraded])
    expect(await each.runs()).toBe('0-99 1000-1079');
  expect([await latest.runs(), await shorter.runs()]).toEqual(['1000-1079', '0-99 1000-1019']);
  // This table had none of the lost messages, so for it there is no gap.
  await behind.drain();
  expect([await behind.runs(), behind.warnings]).toEqual(['0-49 1000-1079', []]);
  // The first release reads on past the truncation. Its stale epoch must not send us back over what it stored.
  await unaware.storeWithoutEpoch(events(20, 1050), 120);
  await unaware.drain();
  expect(await unaware.runs()).toBe('0-99 1050-1079');
  expect(unaware.warnings).toEqual([
    expect.stringMatching(/truncated at offset 50, .* to offset 120\. .* may be missing/),
  ]);

  // Node 2 takes over again. Its offsets 50 to 99 are back, and node 3's are lost.
  await kafka.nodes[3].shutDown();
  await kafka.nodes[2].start();
  await kafka.untilLeader([topic, short], 2);
  await kafka.produce(topic, events(60, 2000));
  await kafka.produce(short, events(60, 2000));
  await untilRows(accepting.table, 240);
  await lenient.stop();
  expect(lenient.seen.warnings).toEqual(
    [50, 100].map((next) => expect.stringContaining(`Going on from offset ${next}.`)),
  );
  for (const [each, position, next] of [
    [stopped, 130, 100],
    [behind, 130, 50],
    [shorter, 70, 100],
  ]) {
    await expect(each.drain()).rejects.toMatchObject(truncatedAt(position, next));
    await each.drain({ acceptGaps: true });
  }
  for (const each of [stopped, accepting, behind]) expect(await each.runs()).toBe('0-99 1000-1079 2000-2059');
  expect(await shorter.runs()).toBe('0-99 1000-1019 2000-2059');
});

test(
  'a partition without a leader holds up no other, and is read from the right place when it has one',
  SLOW,
  async () => {
    // The test above leaves node 3 down.
    if (!kafka.nodes[3].isRunning()) await kafka.nodes[3].start();
    const topic = await kafka.topicOn([3], [1]);
    const [live, batch, latest] = [
      await reader(topic, 'live'),
      await reader(topic, 'batch'),
      await reader(topic, 'latest'),
    ];
    await kafka.produce(topic, events(20), 0);
    await kafka.produce(topic, events(10, 100), 1);
    const partitions = [{ partition: 0, offset: '5' }];
    await kafka.withClient(kafka.client.admin(), async (admin) => {
      // kafkajs deletes records only from a topic that it has looked at.
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions });
    });
    await kafka.nodes[3].shutDown();
    await kafka.untilLeader([topic], undefined);

    const outage = `partition 0 of ${topic}: it has no leader`;
    const { seen } = await live.start();
    await untilRows(live.table, 10);
    await until(() => seen.retries.at(-1)?.includes(outage) && seen.lags.join() === '0', 'the outage to be told');
    expect(seen.isHealthy).toBe(false);
    await expect(batch.drain({ giveUpAfterMs: 0 })).rejects.toThrow(outage);
    expect(await batch.runs()).toBe('100-109');
    await expect(latest.drain({ from: 'latest', giveUpAfterMs: 0 })).rejects.toThrow(outage);

    await kafka.nodes[3].start();
    await kafka.untilLeader([topic], 3);
    await kafka.produce(topic, events(10, 20), 0);
    await untilRows(live.table, 35);
    await until(() => seen.isHealthy, 'the recovery');
    await batch.drain();
    await latest.drain({ from: 'latest' });
    expect([await live.runs(), await batch.runs(), await latest.runs()]).toEqual([
      '5-29 100-109',
      '5-29 100-109',
      '20-29',
    ]);
  },
);

test('a deposed leader that still answers causes neither a stall nor a gap', SLOW, async () => {
  const topic = await kafka.topicOn([2, 3]);
  const deposed = { brokers: [kafka.nodes[2].address] };
  const readers = [];
  for (const name of ['running', 'fresh', 'ahead', 'upgraded']) readers.push(await reader(topic, name));
  const [running, fresh, ahead, upgraded] = readers;
  await kafka.produce(topic, events(50));
  const { seen } = await running.start(deposed);
  await untilRows(running.table, 50);

  kafka.nodes[2].cutOff();
  await kafka.untilLeader([topic], 3);
  await kafka.produce(topic, events(50, 50));
  await untilRows(running.table, 100);
  await ahead.drain();
  await upgraded.storeWithoutEpoch(events(100), 100);
  await kafka.produce(topic, events(10, 100));
  // Node 2 still claims the partition, with a log that ends at 50.
  expect((await kafka.describe(topic, deposed.brokers)).leaders).toEqual(deposed.brokers);
  for (const each of [fresh, ahead, upgraded]) await each.drain({ ...deposed, acceptGaps: true });

  kafka.nodes[2].reconnect();
  await untilRows(running.table, 110);
  for (const each of readers) expect([await each.runs(), each.warnings]).toEqual(['0-109', []]);
  expect(seen.warnings).toEqual([]);
});
