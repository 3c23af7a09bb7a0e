// Three Kafka brokers on loopback, for tests of leader changes.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort, startBroker } from './kafka.js';

const PROPERTIES = {
  // Leaders move only when a test moves them.
  'auto.leader.rebalance.enable': false,
  'unclean.leader.election.interval.ms': 500,
  'broker.heartbeat.interval.ms': 500,
};

/**
 * Starts nodes 1, 2 and 3, and returns them by id. Node 1 is the controller and should stay up. `prepare` runs while it
 * is alone, so internal topics that are made then are stored on it. The others can be shut down and started again, and
 * `cutOff()` disconnects one from the controller, but not from clients, until `reconnect()`.
 */
export async function startCluster(prepare = async (_first) => {}) {
  const nodes = { 1: await startBroker({ properties: PROPERTIES }) };
  const stop = () => Promise.all(Object.values(nodes).map((node) => node.stop()));
  try {
    await prepare(nodes[1]);
    const { cluster } = nodes[1];
    const others = [];
    for (const id of [2, 3])
      others.push({ id, port: await freePort(), relay: await startRelay(cluster.controllerPort) });
    const start = async ({ id, port, relay }) => {
      const properties = { ...PROPERTIES, 'node.id': id, 'controller.quorum.voters': `1@127.0.0.1:${relay.port}` };
      const broker = await startBroker({ port, cluster, properties });
      nodes[id] = { ...broker, cutOff: relay.cut, reconnect: relay.mend, stop: () => broker.stop().then(relay.close) };
    };
    await Promise.all(others.map(start));
  } catch (error) {
    await stop();
    throw error;
  }
  return { nodes, stop };
}

/** Passes connections on to a loopback port, except while it is cut. */
async function startRelay(targetPort) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return near.destroy();
    const far = connect(targetPort, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  const mend = () => {
    isCut = false;
  };
  return { port: server.address().port, cut, mend, close: () => void server.close() };
}
