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
    // Exit at once. A clean disconnect would wait for an empty fetch, which would count as reading time.
    if (count >= Number(total)) process.exit(0);
  },
});
