import { expect } from 'vitest';
import { freePort } from '../../../scripts/broker/kafka.js';
import { eventTable, rowCount, startConsumer, untilRows, useKafka } from '../../support/kafka.js';
import { collect, events, reopen, START_MS, tally, until, values } from '../../support/tables.js';

const { kafka, test } = useKafka();
const numbers = (table) => values(table, 'SELECT n::INT FROM events ORDER BY n');

test('members share several topics through rebalances and added partitions, and store each message once', async () => {
  const [orders, clicks, { table, path }] = [await kafka.topic(4), await kafka.topic(2), await eventTable()];
  const options = kafka.options(orders, { topics: [orders, clicks] });
  let count = 0;
  const sendMore = async (partitions = 2) => {
    await kafka.send(orders, events(400, count), { partitions: 4 });
    await kafka.send(
      clicks,
      events(300, count + 400).map((value, at) => ({ value, partition: at % partitions })),
      { to: producer },
    );
    count += 700;
  };
  let producer = kafka.producer;
  const share = ({ seen }) => seen.assigned.at(-1)?.length;

  const first = await startConsumer(path, options);
  await sendMore();
  const second = await startConsumer(path, options);
  await until(() => share(first) === 3 && share(second) === 3, 'an even split');
  await sendMore();
  await kafka.admin.createPartitions({ topicPartitions: [{ topic: clicks, count: 4 }] });
  await kafka.untilLed(clicks, 4);
  producer = kafka.newProducer();
  await producer.connect();
  await sendMore(4);
  await untilRows(table, count);
  const firstRows = (await first.stop()).rows;
  await sendMore(4);
  await producer.disconnect();
  await untilRows(table, count);
  expect([share(second), firstRows + (await second.stop()).rows]).toEqual([8, count]);
  expect([await tally(table), await kafka.memberCount(orders)]).toEqual([{ count, distinct: count }, 0]);
});

test('two tables that are given one group each get the whole topic', async () => {
  const [topic, tables] = [await kafka.topic(4), [await eventTable(), await eventTable()]];
  const consumers = [];
  for (const { path } of [...tables, tables[1]]) consumers.push(await startConsumer(path, kafka.options(topic)));
  await until(() => consumers.map(({ seen }) => seen.assigned.at(-1)?.length).join() === '4,2,2', 'the shares');
  await kafka.send(topic, events(400), { partitions: 4 });
  for (const { table } of tables) await untilRows(table, 400);
  for (const { table } of tables) expect(await tally(table)).toEqual({ count: 400, distinct: 400 });
});

test('"latest" is fixed at the first start, so a restart skips nothing', async () => {
  const [topic, { table }] = [await kafka.topic(2), await eventTable()];
  await kafka.send(topic, events(4), { partitions: 2 });
  expect((await kafka.drain(table, topic, { from: 'latest' })).rows).toBe(0);
  await kafka.send(topic, events(2, 4), { partitions: 2 });
  await kafka.drain(table, topic, { from: 'latest' });
  expect(await numbers(table)).toEqual([4, 5]);
});

test('a time starts each partition at its first message since then, even inside a batch', async () => {
  const [topic, { table }] = [await kafka.topic(2), await eventTable()];
  const now = Date.now();
  const timed = events(8).map((value) => ({ value, timestamp: `${now + value.n}`, partition: value.n < 2 ? 1 : 0 }));
  await kafka.send(topic, timed);
  await kafka.drain(table, topic, { from: new Date(now + 5) });
  expect([await numbers(table), await kafka.groupOffsets(topic)]).toEqual([
    [5, 6, 7],
    [6, 2],
  ]);
});

test('a commit in the middle of a batch names the very offset', async () => {
  const [topic, { table, path }] = [await kafka.topic(), await eventTable({ page: { rows: 70, ageMs: 3_600_000 } })];
  await kafka.send(topic, [...events(30), null]);
  const options = kafka.options(topic);
  let isDoomed = false;
  const consumer = await startConsumer(path, options, () => isDoomed && Promise.reject(new Error('Killed.')));
  // A full page brings a commit only once the first rows have waited a second: two rounds of measuring lag.
  for (let round = 0; round < 3; round++) {
    consumer.seen.lags = [];
    await until(() => consumer.seen.lags.length > 0, 'the lag');
  }
  await kafka.send(topic, events(70, 30));
  await untilRows(table, 70);
  isDoomed = true;
  await expect(consumer.stop()).rejects.toThrow('Killed.');
  expect(await kafka.groupOffsets(topic)).toEqual([71]);
  await kafka.drain(table, topic);
  expect(await tally(table)).toEqual({ count: 100, distinct: 100 });
});

test('the key, headers, topic, partition, offset and time become columns, even where unknown fields do not', async () => {
  const [topic, { table }] = [await kafka.topic(2), await eventTable({ input: { unknownFields: 'reject' } })];
  const [first, second, third] = events(3);
  const timestamp = Date.now();
  const headers = { trace: 'é', tag: ['a', 'b'], raw: Buffer.of(255) };
  await kafka.send(topic, [
    { value: first, key: 'user-1', headers, partition: 1, timestamp: `${timestamp}` },
    { value: second, key: Buffer.of(0, 200), partition: 1 },
    { value: third, partition: 0 },
  ]);
  await kafka.drain(table, topic, { metadata: ['key', 'headers', 'topic', 'partition', 'offset', 'time'] });
  const { rows } = await table.query('FROM events ORDER BY n');
  expect(rows).toMatchObject([
    { kafka_key: 'user-1', kafka_key_bytes: null, kafka_topic: topic, kafka_partition: 1, kafka_offset: 0n },
    { kafka_key: null, kafka_headers: null, kafka_offset: 1n },
    { kafka_key: null, kafka_key_bytes: null, kafka_partition: 0 },
  ]);
  expect([rows[0].kafka_time.getTime(), [...rows[1].kafka_key_bytes]]).toEqual([timestamp, [0, 200]]);
  const [json] = await values(table, 'SELECT kafka_headers::VARCHAR FROM events WHERE n = 0');
  expect(JSON.parse(json)).toEqual({ trace: 'é', tag: ['a', 'b'], raw: { base64: '/w==' } });
});

test("the message's time stands in for a missing one if asked, never for a bad one", async () => {
  const topic = await kafka.topic();
  const timestamp = Date.now();
  const items = [{ n: 0, ts: START_MS }, { n: 1 }, { n: 2, ts: null, fresh: 1 }, { n: 3, ts: 'soon' }];
  await kafka.send(
    topic,
    items.map((value) => ({ value, timestamp: `${timestamp}` })),
  );
  expect(await kafka.drain((await eventTable()).table, topic)).toMatchObject({ rows: 1, rejected: 3 });

  const { table } = await eventTable();
  await kafka.drain(table, topic, { messageTime: true });
  expect((await values(table, 'SELECT ts FROM events ORDER BY n')).map(Number)).toEqual([
    START_MS,
    timestamp,
    timestamp,
  ]);
  expect(await collect(table.deadLetters())).toMatchObject([{ reason: expect.stringMatching(/^field "ts": "soon" /) }]);
});

test('a new field becomes a column while it runs, older pages read it as NULL, and closing the table stops it', async () => {
  const [topic, { table, path }] = [await kafka.topic(), await eventTable()];
  const commits = [];
  const consuming = table.consume(kafka.options(topic, { onCommit: (stored) => commits.push(stored) }));
  await kafka.send(topic, events(1));
  await untilRows(table, 1);
  await kafka.send(topic, [{ ...events(1, 1)[0], coupon: 'SPRING' }]);
  await untilRows(table, 2);
  await table.close();
  expect(await consuming).toEqual({ rows: 2, pages: 2, rejected: 0 });
  expect(commits).toEqual(Array(2).fill({ rows: 1, pages: 1, rejected: 0 }));
  expect(await values(await reopen(path), 'SELECT coupon FROM events ORDER BY n')).toEqual([null, 'SPRING']);
});

test('a long run of bad messages does not stop the topic', async () => {
  const [topic, { table }] = [await kafka.topic(), await eventTable()];
  await kafka.send(topic, [...Array(500).fill('junk'), ...events(1)]);
  expect(await kafka.drain(table, topic)).toMatchObject({ rows: 1, rejected: 500 });
});

test('a missing topic, a group of another program, a silent address and bad options are each named', async () => {
  const warnings = [];
  const [topic, { table }] = [await kafka.topic(), await eventTable({}, { onWarning: (text) => warnings.push(text) })];
  await expect(kafka.drain(table, `${topic}-typo`)).rejects.toThrow(`the topic ${topic}-typo: there is no such topic`);
  await expect(kafka.drain(table, topic, { brokers: ['localhost'], form: 1 })).rejects.toThrow(
    /brokers.0: must be host:port\n.*form/,
  );

  const silent = `127.0.0.1:${await freePort()}`;
  const failure = { code: 'SOURCE_UNAVAILABLE', message: expect.stringContaining(silent) };
  await expect(kafka.drain(table, topic, { brokers: [silent], giveUpAfterMs: 500 })).rejects.toMatchObject(failure);
  expect(warnings[0]).toMatch(/ECONNREFUSED.* Trying again in \d+ ms/);
  await kafka.send(topic, events(1));
  await kafka.drain(table, topic, { brokers: [silent, ...kafka.brokers] });
  expect(await rowCount(table)).toBe(1);

  const stranger = kafka.client.consumer({ groupId: topic, maxWaitTimeInMs: 100 });
  await stranger.subscribe({ topic });
  await stranger.run({ eachMessage: async () => {} });
  await expect(kafka.drain(table, topic)).rejects.toThrow('Another program uses this group');
  await stranger.disconnect();
});
