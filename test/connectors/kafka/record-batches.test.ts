import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';
import { KafkaClient, LOG_END } from '../../../connectors/kafka/client.js';
import { crc32c } from '../../../connectors/kafka/crc32c.js';
import { messagesOf, splitBatches } from '../../../connectors/kafka/record-batches.js';
import { rawFetchRequest } from '../../../connectors/kafka/requests.js';
import { classPath, JAVA_FLAGS, missingTool } from '../../../scripts/broker/kafka.js';
import { PROJECT, runProgram } from '../../support/command.js';
import { eventTable, testNeeding, useKafka } from '../../support/kafka.js';
import { events, ndjson, tally, until, values } from '../../support/tables.js';

const { kafka, test } = useKafka();
const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
const EACH = 4000;

async function withLeader(topic, task) {
  const client = new KafkaClient({ brokers: kafka.brokers });
  const topics = await client.topics([topic]);
  return task(client, topics, topics.get(topic).leaders[0]).finally(() => client.close());
}

function fetchRaw(topic, offset = 0) {
  const request = rawFetchRequest([{ topic, partition: 0, offset }], { waitMs: 0, bytesMin: 1, bytesMax: 2 ** 24 });
  return withLeader(topic, async (client, _, leader) => {
    const { partitions } = await client.ask(leader, (broker) => broker.connectionPool.send(request));
    return partitions[0];
  });
}

/** A producer may quietly send a batch uncompressed, and the test would then prove nothing. */
async function expectEveryCodec(topic) {
  const codecs = new Set(splitBatches(await fetchRaw(topic), 0).map(({ bytes }) => CODECS[bytes[22] & 7]));
  expect([...codecs].sort()).toEqual(CODECS.toSorted());
  const { table } = await eventTable();
  await kafka.drain(table, topic);
  expect(await tally(table)).toEqual({ count: 5 * EACH, distinct: 5 * EACH });
  expect(await values(table, 'SELECT max(n)::INT FROM events')).toEqual([5 * EACH - 1]);
}

function untilStable(topic, end) {
  const stableEnd = (client, topics) => client.offsets([{ topic, partition: 0 }], LOG_END, topics);
  return until(async () => (await withLeader(topic, stableEnd))[0] === end, "the transaction's marker");
}

testNeeding(missingTool())(
  "Java's client: all five codecs; and of its transactions, A, B and D but not C",
  async () => {
    const [codecs, transactions] = [await kafka.topic(), await kafka.topic()];
    const words = [`${PROJECT}test/fixtures/Produce.java`, kafka.brokers.join(), codecs, transactions, String(EACH)];
    const { code, stderr } = await runProgram('java', [...JAVA_FLAGS, '-cp', classPath(), ...words]);
    expect(code, stderr.slice(-2000)).toBe(0);
    await expectEveryCodec(codecs);

    // Five messages and three markers, so the last offset is a marker.
    await untilStable(transactions, 8);
    const { table } = await eventTable();
    await kafka.drain(table, transactions);
    expect(await values(table, 'SELECT label FROM events ORDER BY n')).toEqual(['A', 'B', 'D']);
    expect(await kafka.groupOffsets(transactions)).toEqual([8]);
  },
);

testNeeding(spawnSync('kcat', ['-V']).status === 0 ? missingTool() : 'kcat')(
  'librdkafka: all five codecs',
  async () => {
    const topic = await kafka.topic();
    for (const [at, codec] of CODECS.entries()) {
      const words = ['-P', '-b', kafka.brokers.join(), '-t', topic, '-X', `compression.codec=${codec}`];
      const { code, stderr } = await runProgram('kcat', words, { input: ndjson(events(EACH, at * EACH)) });
      expect(code, stderr).toBe(0);
    }
    await expectEveryCodec(topic);
  },
);

test('an open transaction holds back what follows it, and an aborted one is passed in a later run', async () => {
  const [topic, { table }] = [await kafka.topic(), await eventTable()];
  const producer = kafka.newProducer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 });
  await producer.connect();
  await kafka.send(topic, events(1));
  const transaction = await producer.transaction();
  await kafka.send(topic, events(2, 100), { to: transaction });
  await kafka.send(topic, events(1, 1));
  expect((await kafka.drain(table, topic)).rows).toBe(1);

  await transaction.abort();
  await producer.disconnect();
  await untilStable(topic, 5);
  await kafka.drain(table, topic);
  expect(await values(table, 'SELECT n::INT FROM events ORDER BY n')).toEqual([0, 1]);
});

test("a compacted topic's holes are no gaps", async () => {
  const config = { 'cleanup.policy': 'compact', 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0' };
  const [topic, { table }] = [await kafka.topic(1, { config }), await eventTable()];
  const keyed = (count, first) => events(count, first).map((value) => ({ key: `${value.n % 5}`, value }));
  await kafka.send(topic, keyed(50, 0));
  let count = 50;
  await until(async () => {
    await kafka.send(topic, keyed(1, count++));
    return splitBatches(await fetchRaw(topic), 0).flatMap(messagesOf)[0].offset > 0;
  }, 'the cleaner');
  const { rows } = await kafka.drain(table, topic, { metadata: ['offset'] });
  expect(rows).toBeLessThan(count);
  const sql = `SELECT [count(*) FILTER (n <> kafka_offset), count(*) FILTER (n >= ${count - 5})]::INT[] FROM events`;
  expect(await values(table, sql)).toEqual([[0, 5]]);
});

test('a batch that is cut short waits for the next fetch, and any flipped bit in one is noticed', async () => {
  expect(crc32c(Buffer.from('123456789')) >>> 0).toBe(0xe3069283);
  const topic = await kafka.topic();
  await kafka.send(topic, events(3));
  await kafka.send(topic, events(2, 3));
  const fetched = await fetchRaw(topic);
  const offsets = (bytes, from) =>
    splitBatches({ ...fetched, bytes }, from)
      .flatMap(messagesOf)
      .map(({ offset }) => offset);
  const firstLength = splitBatches(fetched, 0)[0].bytes.length;
  expect(offsets(fetched.bytes, 1)).toEqual([1, 2, 3, 4]);
  for (let length = 0; length < fetched.bytes.length; length++)
    expect(offsets(fetched.bytes.subarray(0, length), 0)).toEqual(length < firstLength ? [] : [0, 1, 2]);
  // The checksum covers all that follows it.
  for (let at = 17; at < firstLength; at++) {
    const bytes = Buffer.from(fetched.bytes);
    bytes[at] ^= 1 << (at % 8);
    expect(() => offsets(bytes, 0)).toThrow(`The batch at offset 0 in partition 0 of ${topic} is damaged`);
  }
});
