// Apache Kafka as a child process: one KRaft node on loopback, for the tests, the example and the benchmark.
import { spawn, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const CACHE = fileURLToPath(new URL('../../.cache', import.meta.url));
const START_TIMEOUT_MS = 180_000;
const LOG_LENGTH_KEPT = 8000;

/** A quick start and a small heap matter more here than top speed. */
export const JAVA_FLAGS = [
  '-Xmx400m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-Djava.net.preferIPv4Stack=true',
];

/** Names what must be installed before a broker can run, if anything. */
export function missingTool() {
  const version = /version "(\d+)/.exec(spawnSync('java', ['-version'], { encoding: 'utf8' }).stderr ?? '')?.[1];
  if (!(Number(version) >= 17)) return 'Java 17 or later';
  return cachedClassPath() || spawnSync('mvn', ['--version']).status === 0 ? undefined : 'Maven';
}

const cacheFile = () =>
  join(CACHE, `kafka-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12)}`);

function cachedClassPath() {
  const path = existsSync(cacheFile()) ? readFileSync(cacheFile(), 'utf8') : '';
  return path.split(delimiter).every((jar) => existsSync(jar)) ? path : undefined;
}

/** Returns the class path of the broker's jars, which Maven fetches the first time. */
export function classPath() {
  if (!cachedClassPath()) {
    mkdirSync(CACHE, { recursive: true });
    const scratch = `${cacheFile()}.${process.pid}`;
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';
    run('mvn', ['--quiet', '--batch-mode', '--file', POM, goal, `-Dmdep.outputFile=${scratch}`]);
    renameSync(scratch, cacheFile());
  }
  return cachedClassPath();
}

function run(command, words) {
  const { status, stdout, stderr, error } = spawnSync(command, words, { encoding: 'utf8' });
  if (status !== 0) throw new Error(`${command} failed: ${error?.message ?? stdout + stderr}`);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function propertiesOf(folder, ports, cluster) {
  const listeners = Object.entries(ports).map(([name, port]) => `${name}://127.0.0.1:${port}`);
  return {
    'process.roles': ports.CONTROLLER ? 'broker,controller' : 'broker',
    'node.id': cluster.nodeCount,
    'controller.quorum.voters': `1@127.0.0.1:${cluster.controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: listeners.join(),
    'advertised.listeners': listeners.join(),
    'listener.security.protocol.map': Object.keys({ ...ports, CONTROLLER: true })
      .map((name) => `${name}:${name === 'CONTROLLER' ? 'PLAINTEXT' : name}`)
      .join(),
    'log.dirs': join(folder, 'logs'),
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 2 ** 22,
    'log.cleaner.backoff.ms': 500,
    'log.index.size.max.bytes': 2 ** 20,
  };
}

/**
 * Starts a broker, and resolves once it takes connections. Its data is in a temporary folder, which `stop` removes.
 * `listeners` maps further security protocols to ports, and `formatWords` are arguments for Kafka's storage tool. Given
 * the `cluster` of an earlier broker, it joins that cluster.
 */
export async function startBroker({ port, listeners = {}, properties = {}, formatWords = [], cluster } = {}) {
  const missing = missingTool();
  if (missing) throw new Error(`The Kafka broker needs ${missing}. Install it, and put it on the PATH.`);
  cluster ??= { id: randomBytes(16).toString('base64url'), controllerPort: await freePort(), nodeCount: 0 };
  const ports = { PLAINTEXT: port ?? (await freePort()), ...listeners };
  if (++cluster.nodeCount === 1) ports.CONTROLLER = cluster.controllerPort;
  const java = [...JAVA_FLAGS, '-cp', classPath()];
  const folder = mkdtempSync(join(tmpdir(), 'proteus-broker-'));
  const file = join(folder, 'server.properties');
  const lines = Object.entries({ ...propertiesOf(folder, ports, cluster), ...properties }).map((entry) =>
    entry.join('='),
  );
  writeFileSync(file, lines.join('\n'));

  let child;
  const end = async (signal) => {
    if (child?.kill(signal)) await once(child, 'exit');
  };
  const stop = () => end('SIGKILL').then(() => rmSync(folder, { recursive: true, force: true }));
  const start = () => {
    child = spawn('java', [...java, 'kafka.Kafka', file], { stdio: ['ignore', 'ignore', 'pipe'] });
    return untilStarted(child);
  };
  process.once('exit', () => child?.kill('SIGKILL'));
  try {
    run('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      `--cluster-id=${cluster.id}`,
      '--config',
      file,
      ...formatWords,
    ]);
    await start();
  } catch (error) {
    await stop();
    throw error;
  }
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  return { address: `127.0.0.1:${ports.PLAINTEXT}`, cluster, stop, start, isRunning, shutDown: () => end('SIGTERM') };
}

function untilStarted(child) {
  return new Promise((resolve, reject) => {
    let log = '';
    const fail = () => reject(new Error(`The Kafka broker did not start. Its log ends:\n${log}`));
    setTimeout(fail, START_TIMEOUT_MS).unref();
    child.on('close', fail).on('error', reject);
    child.stderr.on('data', (text) => {
      log = log.slice(-LOG_LENGTH_KEPT) + text;
      if (log.includes('Kafka Server started')) resolve();
    });
  });
}
