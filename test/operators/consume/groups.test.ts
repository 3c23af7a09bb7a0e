import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { classPath, JAVA_FLAGS, missingTool } from '../../../scripts/broker/kafka.js';
import { PROJECT } from '../../support/command.js';
import {
  eventTable,
  kafkaPositions,
  storedRuns,
  storeWithoutEpoch,
  testNeeding,
  useKafka,
} from '../../support/kafka.js';
import { events, until } from '../../support/tables.js';

const { kafka, test } = useKafka();
const refusal = (sign) => ({
  code: 'SOURCE_REFUSED',
  message: expect.stringMatching(`${sign}.* a --group of its own`),
});

/** Commits as a kafkajs consumer of the topic's group, which then stops. With no metadata, so did our first release. */
async function commitAndStop(topic, offset, metadata = null) {
  const consumer = kafka.client.consumer({ groupId: topic, maxWaitTimeInMs: 50 });
  await consumer.subscribe({ topic });
  await consumer.run({ autoCommit: false, eachMessage: async () => {} });
  await consumer.commitOffsets([{ topic, partition: 0, offset: String(offset), metadata }]);
  await consumer.disconnect();
}

async function marks(topic) {
  const [{ partitions }] = await kafka.admin.fetchOffsets({ groupId: topic, topics: [topic] });
  return partitions.map(({ metadata }) => metadata);
}

testNeeding(missingTool())('a KIP-848 consumer keeps its partitions while it runs, and its offsets after', async () => {
  const [topic, { table }] = [await kafka.topic(2), await eventTable()];
  await kafka.send(topic, events(10), { partitions: 2 });
  // A table that has read the topic takes bare offsets for its own, so it is the harder case.
  await kafka.drain(table, topic, { group: `${topic}-own` });
  const words = [
    ...JAVA_FLAGS,
    '-cp',
    classPath(),
    `${PROJECT}test/fixtures/Consume.java`,
    kafka.brokers.join(),
    topic,
  ];
  const java = spawn('java', words, { stdio: ['pipe', 'pipe', 'ignore'] });
  onTestFinished(() => void java.kill('SIGKILL'));
  let held = '';
  java.stdout.on('data', (text) => {
    held += text;
  });
  await until(async () => (await kafka.groupOffsets(topic)).join() === '5,5', "Java's commit");

  await expect(kafka.drain(table, topic)).rejects.toMatchObject(refusal('KIP-848'));
  java.stdin.end();
  await once(java, 'close');
  expect(held).toBe('2\n');
  await kafka.send(topic, events(10, 10), { partitions: 2 });
  await expect(kafka.drain(table, topic)).rejects.toMatchObject(refusal('it holds offset 5'));
  expect([await kafka.groupOffsets(topic), await storedRuns(table)]).toEqual([[5, 5], '0-9']);
});

test.for([
  ['bare', null],
  ['marked', 'billing'],
])("a stopped program's %s offsets are refused and left as they are, at the second try too", async ([, metadata]) => {
  const [topic, { table, path }] = [await kafka.topic(), await eventTable()];
  await kafka.send(topic, events(10));
  await commitAndStop(topic, 4, metadata);
  for (let attempt = 0; attempt < 2; attempt++)
    await expect(kafka.drain(table, topic)).rejects.toMatchObject(refusal(`offset 4 for partition 0 of ${topic}`));
  expect([await kafka.groupOffsets(topic), (await kafkaPositions(path)).size]).toEqual([[4], 0]);
});

test("a table goes on from the first release's position and unmarked commit, and marks the next", async () => {
  const warnings = [];
  const topic = await kafka.topic();
  const { table, path } = await eventTable({}, { onWarning: (message) => warnings.push(message) });
  await kafka.send(topic, events(20));
  await storeWithoutEpoch({ table, path }, await kafka.describe(topic), events(10), 10);
  await commitAndStop(topic, 10);
  await kafka.drain(table, topic);
  expect([await storedRuns(table), await marks(topic), warnings]).toEqual(['0-19', ['proteus-pages'], []]);

  // The mark also lets a new table use the group.
  const next = await eventTable();
  expect((await kafka.drain(next.table, topic)).rows).toBe(20);
});

test("a table that has read the topic warns of bare offsets that differ from its own, and refuses another's mark", async () => {
  const warnings = [];
  const topic = await kafka.topic();
  const { table } = await eventTable({}, { onWarning: (message) => warnings.push(message) });
  await kafka.send(topic, events(10));
  await kafka.drain(table, topic);
  await commitAndStop(topic, 4);
  await kafka.drain(table, topic);
  expect(warnings).toEqual([expect.stringContaining(`will be replaced: ${topic}:0=4.`)]);
  await commitAndStop(topic, 6, 'billing');
  await expect(kafka.drain(table, topic)).rejects.toMatchObject(refusal('offset 6'));
});
