import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { startCluster } from '../../scripts/broker/cluster.js';
import { missingTool } from '../../scripts/broker/kafka.js';
import { Cluster, testNeeding } from './kafka.js';
import { until } from './tables.js';

/** Three brokers for one test file. Clients start from node 1, which also coordinates every group. */
export function useThreeBrokers() {
  const missing = missingTool();
  const kafka = new ThreeBrokers();
  if (!missing) {
    beforeAll(async () => {
      kafka.broker = await startCluster(async ({ address }) => {
        await kafka.connect([address]);
        await kafka.admin.describeGroups(['makes-the-offsets-topic']);
      });
      kafka.nodes = kafka.broker.nodes;
    }, 900_000);
    afterAll(() => kafka.close());
  }
  return { kafka, test: testNeeding(missing) };
}

class ThreeBrokers extends Cluster {
  /** Each list names the nodes of one partition, its leader first. Replicas that are behind may be elected. */
  async topicOn(...lists) {
    const topic = `test-${randomUUID()}`;
    const replicaAssignment = lists.map((replicas, partition) => ({ partition, replicas }));
    const configEntries = [{ name: 'unclean.leader.election.enable', value: 'true' }];
    const topics = [{ topic, replicaAssignment, configEntries }];
    await this.withClient(this.client.admin(), (admin) => admin.createTopics({ topics, waitForLeaders: false }));
    await this.untilLeader([topic], lists[0][0], lists[0].length);
    return topic;
  }

  /** Waits until partition 0 of each topic is led by this node, or by none, and has this many replicas in sync. */
  async untilLeader(topics, node, inSyncCount = 0) {
    for (const topic of topics) {
      await until(async () => {
        const found = await this.describe(topic);
        return found && found.leaders[0] === this.nodes[node]?.address && found.inSync[0].length >= inSyncCount;
      }, `node ${node} to lead`);
    }
  }
}
