// For a longer run: CONSUME_KILLS=20 npm test -- consume-faults. PROPERTY_SEEDS picks other schedules.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { startBroker } from '../../scripts/broker/kafka.js';
import { eventTable, startConsumer, startService, untilRows, useKafka } from '../support/kafka.js';
import { dice, seeds } from '../support/random.js';
import { collect, events, tally, until } from '../support/tables.js';

const { kafka, test } = useKafka(() => ({}));
const KILLS = Number(process.env.CONSUME_KILLS ?? 4);
const PARTITIONS = 6;
const BATCH = 120;

/** Keeps messages coming, one in each batch bad. It rests while the broker restarts, or it would double some itself. */
function producerFor(topic) {
  let [batchCount, isOn, running] = [0, false, undefined];
  const run = async () => {
    for (; isOn; await sleep(20)) {
      await kafka.send(topic, [...events(BATCH, BATCH * batchCount), `bad ${batchCount}`], { partitions: PARTITIONS });
      batchCount++;
    }
  };
  return {
    start() {
      isOn = true;
      running = run();
    },
    async stop() {
      isOn = false;
      await running;
      return batchCount;
    },
  };
}

const share = (service) => service.logged('assigned').at(-1)?.partitions.length;

function untilNextCommit(service) {
  return service.untilLogged('committed', service.logged('committed').length + 1);
}

test.for(seeds(1))(
  `two consumers store each message once through ${KILLS} kills, a SIGSTOP and a broker restart (seed %i)`,
  { timeout: 300_000 + 30_000 * KILLS },
  async (seed) => {
    const { below } = dice(seed);
    const topic = await kafka.topic(PARTITIONS);
    const { table, path } = await eventTable({ indexes: [['id']], page: { rows: 500, ageMs: 40 } });
    const start = () => startService(path, [...kafka.flags(topic), '--session-timeout', '2s']);
    const services = [start(), start()];
    const producer = producerFor(topic);
    const faults = {
      async kill(victim) {
        services[victim].child.kill('SIGKILL');
        await services[victim].finished;
        services[victim] = start();
      },
      async pause(victim) {
        const other = services[1 - victim];
        await until(() => services.every((each) => share(each) === PARTITIONS / 2), 'an even split');
        services[victim].child.kill('SIGSTOP');
        await until(() => share(other) === PARTITIONS, 'the partitions to move');
        await untilNextCommit(other);
        services[victim].child.kill('SIGCONT');
      },
      async restartBroker() {
        await producer.stop();
        await kafka.broker.shutDown();
        await kafka.broker.start();
        await kafka.close({ keepsBroker: true });
        await kafka.connect(kafka.brokers);
        await kafka.untilLed(topic, PARTITIONS);
        producer.start();
      },
    };
    const schedule = Array(KILLS).fill('kill');
    for (const fault of ['pause', 'restartBroker']) schedule.splice(below(schedule.length + 1), 0, fault);

    producer.start();
    for (const fault of schedule) {
      const victim = below(2);
      // Somewhere in the next cycle of reading, writing and committing.
      await untilNextCommit(services[victim]);
      await sleep(below(120));
      await faults[fault](victim);
    }
    await Promise.all(services.map(untilNextCommit));
    const batchCount = await producer.stop();
    const total = (BATCH + 1) * batchCount;
    await until(async () => (await kafka.groupOffsets(topic)).reduce((a, b) => a + b) === total, 'no lag');
    for (const { child } of services) child.kill('SIGTERM');
    for (const { finished } of services) expect((await finished).code).toBe(0);

    expect(await tally(table)).toEqual({ count: BATCH * batchCount, distinct: BATCH * batchCount });
    const letters = (await collect(table.deadLetters())).map(({ raw }) => String(raw));
    expect(letters.sort()).toEqual(Array.from({ length: batchCount }, (_, at) => `bad ${at}`).sort());
    expect((await table.verify()).problems).toEqual([]);
  },
);

/** Each list names the brokers of one partition, its leader first. */
async function topicOn(topic, ...brokers) {
  const replicaAssignment = brokers.map((replicas, partition) => ({ partition, replicas }));
  await kafka.admin.createTopics({ topics: [{ topic, replicaAssignment }], waitForLeaders: false });
  await kafka.untilLed(topic, brokers.length);
  return topic;
}

test('when one of two brokers goes, its partitions move or wait, and the others go on', {
  timeout: 400_000,
}, async () => {
  const second = await startBroker({ cluster: kafka.broker.cluster });
  onTestFinished(() => second.stop());
  const [copied, lone] = [await topicOn('copied', [1, 2], [2, 1]), await topicOn('lone', [2])];
  const { table, path } = await eventTable();
  const { seen } = await startConsumer(path, kafka.options(copied, { topics: [copied, lone] }));
  let count = 0;
  // kafkajs's producer is slow to notice a new leader, so each round has a new one.
  const store = async (topic, partitions) => {
    const to = kafka.newProducer();
    await to.connect();
    await kafka.send(topic, events(60, count), { partitions, to });
    await to.disconnect();
    count += 60;
    await untilRows(table, count);
  };

  await store(copied, 2);
  await store(lone, 1);
  await second.shutDown();
  await store(copied, 2);
  await until(() => seen.retries.at(-1)?.includes('partition 0 of lone: it has no leader'), 'the outage to be told');
  expect(seen.isHealthy).toBe(false);
  await second.start();
  await until(() => seen.isHealthy, 'the recovery');
  await store(lone, 1);
  expect(await tally(table)).toEqual({ count: 240, distinct: 240 });
});
