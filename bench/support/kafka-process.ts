// The baseline of the consume benchmark: a kafkajs consumer that counts a topic's messages and discards them.
import kafkajs from 'kafkajs';

const [broker, topic, group, total] = process.argv.slice(2);
const consumer = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING }).consumer({
  groupId: group,
});
await consumer.subscribe({ topic, fromBeginning: true });
let count = 0;
await consumer.run({
  autoCommit: false,
  async eachBatch({ batch }) {
    count += batch.messages.length;
    // At once: a polite disconnect would wait out an empty fetch, and that is not reading.
    if (count >= Number(total)) process.exit(0);
  },
});
