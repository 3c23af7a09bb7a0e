// npm run demo:kafka: a broker, a producer, a consumer, and pruned queries that see new events within seconds.
// It needs Java 17 and Maven, or KAFKA_BROKERS set to brokers on which it may create a topic.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { createTable } from 'proteus-pages';
import { startBroker } from '../scripts/broker/kafka.js';

const BACKLOG = 100_000;
const BATCH = 2000;
const WAIT_MS_MAX = 120_000;

/** Ids are scattered, so every page spans nearly all of them and min/max can skip nothing. */
const orderId = (n) => ((n * 7919) % 1_000_003) * 1000;

function orders(first, count) {
  return Array.from({ length: count }, (_, at) => {
    const n = first + at;
    return { value: JSON.stringify({ ts: new Date(), order_id: orderId(n), price: (n % 9000) / 100 }) };
  });
}

async function watchFor(table, id) {
  const startedAt = performance.now();
  for (; performance.now() - startedAt < WAIT_MS_MAX; await sleep(100)) {
    const { rows, stats } = await table.query('FROM events WHERE order_id BETWEEN ? AND ?', {
      params: [id - 5, id + 5],
    });
    if (rows.length === 0) continue;
    const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
    const pages = `min/max left ${stats.pagesAfterMinMax} of ${stats.pagesTotal} pages, and filters ${stats.pagesScanned}`;
    return console.log(`Order ${id} was found ${seconds} s after it was sent: ${pages}.`);
  }
  throw new Error(`Order ${id} never came.`);
}

async function produceAndQuery(send, table) {
  for (let first = BACKLOG; first < BACKLOG + 3 * BATCH; first += BATCH) {
    await send(orders(first, BATCH));
    await watchFor(table, orderId(first + BATCH / 2));
  }
}

console.log('Starting Kafka…');
const broker = process.env.KAFKA_BROKERS ? undefined : await startBroker();
const brokers = (process.env.KAFKA_BROKERS || broker.address).split(',');
const kafka = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 10 } });
const [admin, producer] = [
  kafka.admin(),
  kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner }),
];
const topic = `orders-${Date.now()}`;
const folder = await mkdtemp(join(tmpdir(), 'proteus-orders-'));
const table = await createTable(folder, {
  time: 'ts',
  columns: { ts: 'timestamp', order_id: 'int64', price: 'decimal(18,2)' },
  indexes: [['order_id']],
  page: { rows: 5000, ageMs: 1000 },
});
try {
  await admin.createTopics({ topics: [{ topic, numPartitions: 3 }], waitForLeaders: false });
  await producer.connect();
  const send = (messages) => producer.send({ topic, messages });
  for (let first = 0; first < BACKLOG; first += BATCH) await send(orders(first, BATCH));
  console.log(`Sent ${BACKLOG.toLocaleString('en')} orders. Starting the consumer, and sending more.`);

  const stopping = new AbortController();
  const consuming = table.consume({ brokers, topics: [topic], group: topic, signal: stopping.signal });
  const [{ rows, pages }] = await Promise.all([
    consuming,
    produceAndQuery(send, table).finally(() => stopping.abort()),
  ]);
  console.log(`Stored ${rows.toLocaleString('en')} rows in ${pages} pages.`);
} finally {
  await Promise.all([table.close(), admin.disconnect(), producer.disconnect()]);
  await Promise.all([broker?.stop(), rm(folder, { recursive: true })]);
}
