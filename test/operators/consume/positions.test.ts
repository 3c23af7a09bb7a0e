/** Positions that are set by other means than reading: by --from, by a failover, or by another engine's RESTORE. */
import { expect } from 'vitest';
import { proteus } from '../../support/command.js';
import { newestVersion } from '../../support/delta-log.js';
import { eventTable, kafkaPositions, startConsumer, storedRuns, untilRows, useKafka } from '../../support/kafka.js';
import { PYTHON, python } from '../../support/python.js';
import { events } from '../../support/tables.js';

const { kafka, test } = useKafka();

/** A topic of two partitions, with the even events in the first. */
async function topicOf(items) {
  const name = await kafka.topic(2);
  const send = (more) => kafka.send(name, more, { partitions: 2 });
  await send(items);
  return { name, id: (await kafka.describe(name)).id, send };
}

const run = (path, topic, ...words) => proteus(['consume', path, ...kafka.flags(topic), '--until-end', ...words]);

test('--from starts each partition at its offset, once', async () => {
  const [{ name, send }, { table, path }] = [await topicOf(events(20)), await eventTable()];
  const from = ['--from', `${name}:0=8`, '--from', `${name}:1=7`];
  expect((await run(path, name, ...from)).code).toBe(0);
  await send(events(4, 20));
  expect((await run(path, name, ...from)).code).toBe(0);
  expect(await storedRuns(table)).toBe('15-23');
});

test('offsets that do not fit the topic are refused, and nothing is committed', async () => {
  const [{ name }, { table, path }] = [await topicOf(events(20)), await eventTable()];
  for (const [from, message] of [
    [{ [name]: { 0: 1 } }, `--from has no offset for partition 1 of ${name}`],
    [{ [name]: { 0: 1, 1: 1, 2: 1 } }, 'has no partition 2'],
    [{ [name]: { 0: 1, 1: 11 } }, 'Give --from an offset from 0 to 10'],
    [{ other: { 0: 1 } }, 'from.other: is not among the topics'],
  ])
    await expect(kafka.drain(table, name, { from })).rejects.toThrow(message);
  const { code, stderr } = await run(path, name, '--from', `${name}=5`);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('topic:partition=offset') });
  expect((await kafkaPositions(path)).size).toBe(0);
});

test('a failover keeps the positions, waits for a mirror that is behind, fences the original, and can go back', async () => {
  const [original, mirror, { table, path }] = [
    await topicOf(events(20)),
    await topicOf(events(10)),
    await eventTable(),
  ];
  const straggler = await startConsumer(path, kafka.options(original.name));
  await untilRows(table, 20);
  const failOver = () => kafka.drain(table, mirror.name, { mirrorOf: { [mirror.name]: original.id } });
  await expect(failOver()).rejects.toThrow('the mirror ends at 5');
  await mirror.send(events(20, 10));
  expect((await run(path, mirror.name, '--mirror-of', `${mirror.name}=${original.id}`)).code).toBe(0);
  await mirror.send(events(10, 30));
  expect((await failOver()).rows).toBe(10);

  await original.send(events(30, 20));
  await expect(straggler.finished).rejects.toThrow('has left the topic');
  await expect(kafka.drain(table, original.name)).rejects.toThrow('has left the topic');
  expect(await storedRuns(table)).toBe('0-39');

  await kafka.drain(table, original.name, { mirrorOf: { [original.name]: mirror.id } });
  await expect(kafka.drain(table, mirror.name)).rejects.toThrow('has left the topic');
  expect(await storedRuns(table)).toBe('0-49');
});

test('a mirror under the same name is refused with the flag that accepts it', async () => {
  const [{ name, id, send }, { table }] = [await topicOf(events(10)), await eventTable()];
  await kafka.drain(table, name);
  await kafka.admin.deleteTopics({ topics: [name] });
  await kafka.topic(2, { topic: name });
  await send(events(20));
  await expect(kafka.drain(table, name)).rejects.toThrow(`--mirror-of ${name}=${id}`);
  await expect(kafka.drain(table, name, { mirrorOf: { [name]: 'x'.repeat(22) } })).rejects.toThrow(`${name} (${id})`);
  await kafka.drain(table, name, { mirrorOf: { [name]: id } });
  expect(await storedRuns(table)).toBe('0-19');
});

test('a mirror with other offsets goes on from those that it is given, but not again after a fail back', async () => {
  const [original, mirror, { table, path }] = [await topicOf(events(20)), await kafka.topic(), await eventTable()];
  await kafka.drain(table, original.name);
  await kafka.send(mirror, events(18, 12));
  await expect(kafka.drain(table, mirror, { mirrorOf: { [mirror]: original.id } })).rejects.toThrow('--mirror-offsets');
  const words = ['--mirror-of', `${mirror}=${original.id}`, '--mirror-offsets', `${mirror}:0=8`];
  expect((await run(path, mirror, ...words)).code).toBe(0);

  await original.send(events(10, 20));
  const mirrorOf = { [original.name]: (await kafka.describe(mirror)).id };
  await kafka.drain(table, original.name, { mirrorOf, mirrorOffsets: { [original.name]: { 0: 15, 1: 15 } } });
  const { code, stderr } = await run(path, mirror, ...words);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('up to offset 18') });
  expect(await storedRuns(table)).toBe('0-29');
});

test.skipIf(!PYTHON)('a RESTORE takes back offsets, epochs and a failover together', async () => {
  const [original, mirror, { table, path }] = [
    await topicOf(events(10)),
    await topicOf(events(30)),
    await eventTable(),
  ];
  await kafka.drain(table, original.name);
  const [version, positions] = [newestVersion(path), await kafkaPositions(path)];
  await original.send(events(10, 10));
  await kafka.drain(table, original.name);
  const failOver = () => kafka.drain(table, mirror.name, { mirrorOf: { [mirror.name]: original.id } });
  await failOver();

  await python('import deltalake\ndeltalake.DeltaTable(given["path"]).restore(given["version"])', { path, version });
  expect([await storedRuns(table), await kafkaPositions(path)]).toEqual(['0-9', positions]);
  expect((await kafka.drain(table, original.name)).rows).toBe(10);
  await failOver();
  expect(await storedRuns(table)).toBe('0-29');
});
