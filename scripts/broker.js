// npm run broker -- [--port N]: runs Apache Kafka on loopback until Ctrl-C, and then deletes its topics.
import { parseArgs } from 'node:util';
import { startBroker } from './broker/kafka.js';

const { values } = parseArgs({ options: { port: { type: 'string', default: '9092' } } });
const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
try {
  // Port 0 takes any free one.
  const broker = await startBroker({ port: Number(values.port) || undefined });
  console.log(`Kafka is listening on ${broker.address}`);
  await stopped;
  await broker.stop();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
