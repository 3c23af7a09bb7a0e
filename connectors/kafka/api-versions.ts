/** The versions of Kafka's requests that we encode ourselves. docs/kafka.md lists the brokers that lack them. */
import { ProteusError } from '../../src/errors.js';
import type { Broker } from './kafkajs.js';
import type { Api } from './wire.js';

/** The first version with topic ids. Kafka has had it since 2.8, and the other required versions for longer. */
export const METADATA = { apiKey: 3, apiVersion: 10, apiName: 'Metadata' };
export const FETCH = { apiKey: 1, apiVersion: 11, apiName: 'Fetch' };
export const LIST_OFFSETS = { apiKey: 2, apiVersion: 4, apiName: 'ListOffsets' };
export const OFFSET_FETCH = { apiKey: 9, apiVersion: 5, apiName: 'OffsetFetch' };
const REQUIRED = [METADATA, FETCH, LIST_OFFSETS, OFFSET_FETCH];

// A broker may lack these two. Ask `supports` before sending them.
export const OFFSET_FOR_LEADER_EPOCH = { apiKey: 23, apiVersion: 2, apiName: 'OffsetForLeaderEpoch' };
export const CONSUMER_GROUP_DESCRIBE = { apiKey: 69, apiVersion: 0, apiName: 'ConsumerGroupDescribe' };

export function supports({ versions }: Broker, { apiKey, apiVersion }: Api): boolean {
  const range = versions[apiKey];
  return range !== undefined && range.minVersion <= apiVersion && apiVersion <= range.maxVersion;
}

export function assertSupported(broker: Broker, address: string): void {
  const lacking = REQUIRED.filter((api) => !supports(broker, api)).map(({ apiKey, apiName, apiVersion }) => {
    const range = broker.versions[apiKey];
    return `${apiName} version ${apiVersion} (it has ${range ? `${range.minVersion} to ${range.maxVersion}` : 'none'})`;
  });
  if (lacking.length > 0) throw unsupportedBroker(`The broker ${address} lacks ${lacking.join(' and ')}.`);
}

export function unsupportedBroker(problem: string): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    `${problem} The consumer needs topic ids and leader epochs to notice lost messages. Kafka before 2.8, Azure Event Hubs and Redpanda up to 25.1 lack them. Use Kafka 2.8 or later, or mirror the topic to such a cluster.`,
  );
}
