import { expect, onTestFinished, vi } from 'vitest';
import { FETCH, METADATA } from '../../../connectors/kafka/api-versions.js';
import { KafkaClient } from '../../../connectors/kafka/client.js';
import { eventTable, startConsumer, storedRuns, untilRows, useKafka } from '../../support/kafka.js';
import { events, until } from '../../support/tables.js';

const { kafka, test } = useKafka();

/** Calls `around(original, ...parameters)` in place of one of the client's methods, until the test ends. */
function intercept(method, around) {
  const original = KafkaClient.prototype[method];
  const spy = vi.spyOn(KafkaClient.prototype, method).mockImplementation(function (...parameters) {
    return around(original.bind(this), ...parameters);
  });
  onTestFinished(() => spy.mockRestore());
}

/** Removes the batches from the broker's replies to some fetches. Kafka 4 cannot be made to send such replies at will. */
function emptyReplies(isEmptied) {
  intercept('send', async (send, address, call) => {
    const reply = await send(address, call);
    if (call.request.apiKey !== FETCH.apiKey) return reply;
    const emptied = (answer) => answer.bytes.length > 0 && isEmptied(answer, Number(answer.bytes.readBigInt64BE(0)));
    const partitions = reply.partitions.map((each) => (emptied(each) ? { ...each, bytes: Buffer.alloc(0) } : each));
    return { ...reply, partitions };
  });
}

test('a deleted topic is an outage that holds up no other, before and after a restart', async () => {
  const [kept, deleted, { table, path }] = [await kafka.topic(), await kafka.topic(), await eventTable()];
  const both = { topics: [deleted, kept], acceptNewTopic: true };
  await kafka.produce(deleted, events(10));
  const first = await startConsumer(path, kafka.options(kept, both));
  await untilRows(table, 10);
  await kafka.admin.deleteTopics({ topics: [deleted] });
  await until(() => first.seen.retries.at(-1)?.includes(deleted), 'the outage to be told');
  await kafka.send(kept, events(10, 10));
  await untilRows(table, 20);
  expect(first.seen.isHealthy).toBe(false);
  await first.stop();
  // Its last offset commit failed for the deleted topic, and it must leave the group all the same.
  expect(await kafka.memberCount(kept)).toBe(0);

  await kafka.send(kept, events(10, 20));
  await expect(kafka.drain(table, kept, both)).rejects.toThrow(`${deleted}: there is no such topic`);
  expect(await storedRuns(table)).toBe('0-29');

  const second = await startConsumer(path, kafka.options(kept, both));
  await kafka.send(kept, events(10, 30));
  await untilRows(table, 40);
  await kafka.topic(1, { topic: deleted });
  await kafka.produce(deleted, events(10, 40));
  await untilRows(table, 50);
  expect([await storedRuns(table), second.seen.isHealthy]).toEqual(['0-49', true]);
});

test('empty replies before the end are an outage of that partition, and skip nothing', async () => {
  const [topic, { table, path }] = [await kafka.topic(2), await eventTable()];
  await kafka.send(topic, events(10));
  await kafka.produce(topic, events(10, 100), 1);
  let isWithheld = true;
  emptyReplies(({ partition }) => isWithheld && partition === 0);
  const outage = `partition 0 of ${topic}: it ends at offset 10, but its leader sends nothing from offset 0`;
  await expect(kafka.drain(table, topic, { giveUpAfterMs: 0 })).rejects.toThrow(outage);
  expect(await storedRuns(table)).toBe('100-109');

  const { seen } = await startConsumer(path, kafka.options(topic));
  await until(() => seen.retries.at(-1)?.includes(outage), 'the outage to be told');
  isWithheld = false;
  await untilRows(table, 20);
  expect([await storedRuns(table), seen.isHealthy]).toEqual(['0-9 100-109', true]);
});

test('a compacted topic whose last messages are gone is read to its end', async () => {
  const [topic, warnings] = [await kafka.topic(1, { config: { 'cleanup.policy': 'compact' } }), []];
  const { table } = await eventTable({}, { onWarning: (message) => warnings.push(message) });
  const send = (first) =>
    kafka.send(
      topic,
      events(10, first).map((value) => ({ value, key: `${value.n}` })),
    );
  await send(0);
  await kafka.drain(table, topic);
  await send(10);
  emptyReplies((_, firstOffset) => firstOffset === 10);
  await kafka.drain(table, topic, { giveUpAfterMs: 0 });
  expect(await kafka.groupOffsets(topic)).toEqual([20]);
  expect(warnings).toEqual([expect.stringContaining('Offsets 10 to 19')]);
  await send(20);
  await kafka.drain(table, topic);
  expect(await storedRuns(table)).toBe('0-9 20-29');
});

test('a broker that lacks an API version is refused at once, with the version named', async () => {
  const [topic, { table }] = [await kafka.topic(), await eventTable()];
  // These are the versions that Azure Event Hubs offers.
  const versions = {
    [METADATA.apiKey]: { minVersion: 0, maxVersion: 5 },
    [FETCH.apiKey]: { minVersion: 4, maxVersion: 6 },
  };
  intercept('ask', (ask, address, request) =>
    ask(address, (broker) => request({ ...broker, versions: { ...broker.versions, ...versions } })),
  );
  await expect(kafka.drain(table, topic)).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('lacks Metadata version 10 (it has 0 to 5) and Fetch version 11 (it has 4 to 6).'),
  });
});
