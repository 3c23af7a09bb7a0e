import { Counter, Gauge, type Registry } from 'prom-client';
import type { Observer } from '../../operators/consume/context.js';
import type { Health } from './health.js';
import type { Logger } from './logger.js';
import { secondsHistogram } from './metrics.js';

function consumerMetrics(registry: Registry) {
  const registers = [registry];
  const counter = (name: string, help: string) => new Counter({ name: `proteus_${name}_total`, help, registers });
  const gauge = (name: string, help: string, labelNames: string[] = []) =>
    new Gauge({ name: `proteus_${name}`, help, labelNames, registers });
  return {
    rows: counter('rows', 'Rows committed.'),
    pages: counter('pages', 'Pages committed.'),
    deadLetters: counter('dead_letters', 'Messages committed as dead letters.'),
    retries: counter('retries', 'Failures that were tried again.'),
    lag: gauge('consumer_lag', 'Offsets that the table is behind.', ['topic', 'partition']),
    partitions: gauge('consumer_partitions', 'Partitions that this member holds.'),
    commitSeconds: secondsHistogram(registry, 'proteus_commit_seconds', "Time to commit to the table's log."),
  };
}

/** Turns what a consumer does into log lines, metrics and readiness. */
export function monitorConsumer(logger: Logger, registry: Registry): Observer & Health {
  const metrics = consumerMetrics(registry);
  let [isInGroup, isHealthy, lastFailure] = [false, true, ''];
  return {
    registry,
    trouble: () => (isHealthy ? (isInGroup ? undefined : 'Joining the group.') : lastFailure),
    onAssigned(partitions) {
      isInGroup = true;
      metrics.partitions.set(partitions.length);
      logger.info({ partitions: partitions.map(({ topic, partition }) => `${topic}/${partition}`) }, 'assigned');
    },
    onReleased() {
      isInGroup = false;
      metrics.partitions.set(0);
      metrics.lag.reset();
    },
    onCommit({ rows, pages, rejected, firstRejection, commitMs = 0 }) {
      metrics.rows.inc(rows);
      metrics.pages.inc(pages);
      metrics.deadLetters.inc(rejected);
      metrics.commitSeconds.observe(commitMs / 1000);
      logger.info({ rows, pages, rejected, commitMs: Math.round(commitMs) }, 'committed');
      if (rejected > 0) logger.warn({ count: rejected, first: firstRejection }, 'dead letters');
    },
    onLag(lags) {
      for (const { topic, partition, lag } of lags) metrics.lag.set({ topic, partition }, lag);
    },
    onRetry(reason, delayMs) {
      lastFailure = reason;
      metrics.retries.inc();
      logger.warn({ reason, delayMs }, 'retrying');
    },
    onHealth(isNowHealthy) {
      isHealthy = isNowHealthy;
    },
  };
}
