/**
 * The parts of kafkajs that we use: its connections, TLS, SASL and request encodings. They are not its public API,
 * which is why its version is pinned exactly. docs/kafka-client.md says why its consumer is not among them.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { AssignerProtocol, Mechanism, SASLOptions } from 'kafkajs';
import { paceRenewals, type SaslConnection } from './sasl.js';

export interface Request<Reply> {
  readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<unknown> };
  readonly response: { decode(bytes: Buffer): Promise<Reply>; parse(reply: Reply): Promise<Reply> };
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(): void;
}

export interface SocketRequest {
  readonly host: string;
  readonly port: number;
  readonly ssl: ConnectionOptions | undefined;
  readonly onConnect: () => void;
}

interface PoolOptions {
  readonly host: string;
  readonly port: number;
  readonly ssl: ConnectionOptions | undefined;
  readonly sasl: SASLOptions | Mechanism | undefined;
  readonly connectionTimeout: number;
  readonly socketFactory: (request: SocketRequest) => Socket;
}

interface Membership {
  readonly groupId: string;
  readonly memberId: string;
}

type ByTopic<Partition> = readonly { readonly topic: string; readonly partitions: readonly Partition[] }[];

export interface Joined {
  readonly generationId: number;
  readonly leaderId: string;
  readonly memberId: string;
  readonly members: readonly { memberId: string; memberMetadata: Buffer }[];
}

/** Two connections to one broker: one for fetches, which may wait, and one for all else. */
export interface Broker {
  readonly versions: Record<number, { minVersion: number; maxVersion: number } | undefined>;
  readonly connectionPool: {
    readonly pool: readonly (SaslConnection & { requestQueue: RequestQueue })[];
    send<Reply>(request: Request<Reply>): Promise<Reply>;
  };
  connect(): Promise<void>;
  describeConfigs(request: {
    resources: { type: number; name: string }[];
  }): Promise<{ resources: { configEntries: { configName: string; configValue: string | null }[] }[] }>;
  describeGroups(request: {
    groupIds: string[];
  }): Promise<{ groups: { protocolType: string; members: { clientId: string }[] }[] }>;
  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: number;
  }): Promise<{ coordinator: { host: string; port: number } }>;
  joinGroup(
    request: Membership & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
  ): Promise<Joined>;
  syncGroup(
    request: Membership & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Membership & { groupGenerationId: number }): Promise<unknown>;
  offsetCommit(
    request: Membership & {
      groupGenerationId: number;
      topics: ByTopic<{ partition: number; offset: string; metadata: string }>;
    },
  ): Promise<unknown>;
  leaveGroup(request: Membership): Promise<unknown>;
}

interface FetchRequest {
  readonly maxWaitTime: number;
  readonly minBytes: number;
  readonly maxBytes: number;
  readonly isolationLevel: number;
  readonly topics: ByTopic<{ partition: number; currentLeaderEpoch: number; fetchOffset: string; maxBytes: number }>;
}

const load = createRequire(import.meta.url);
const BrokerClass: new (options: object) => Broker = load('kafkajs/src/broker');
const ConnectionPool: new (options: object) => Broker['connectionPool'] = load('kafkajs/src/network/connectionPool');
const Encoder: new () => { writeBuffer(bytes: Buffer): unknown } = load('kafkajs/src/protocol/encoder');

export const CLIENT_ID = 'proteus-pages';
export const READ_COMMITTED = 1;
export const groupProtocol: typeof AssignerProtocol = load('kafkajs/src/consumer/assignerProtocol');
export const errorOfCode: (code: number) => Error = load('kafkajs/src/protocol/error').createErrorFromCode;
export const defaultSocket: (request: SocketRequest) => Socket = load('kafkajs/src/network/socketFactory')();
export const fetchRequest: (request: FetchRequest) => Pick<Request<unknown>, 'request'> = load(
  'kafkajs/src/protocol/requests/fetch',
).protocol({ version: 11 });

export const encoded = (bytes: Buffer): unknown => new Encoder().writeBuffer(bytes);

/** A logger that prints nothing. kafkajs's errors reach us as exceptions, and its debug lines hold whole responses. */
const SILENT = { namespace: () => SILENT, debug() {}, info() {}, warn() {}, error() {} };

export function newBroker(options: PoolOptions): Broker {
  const connectionPool = new ConnectionPool({
    ...options,
    clientId: CLIENT_ID,
    logger: SILENT,
    enforceRequestTimeout: false,
  });
  for (const { requestQueue } of connectionPool.pool) {
    // With nothing pending, kafkajs sets a negative timeout that sets itself again: a thousand wake-ups a second.
    const schedule = requestQueue.scheduleCheckPendingRequests.bind(requestQueue);
    requestQueue.scheduleCheckPendingRequests = () => requestQueue.pending.length > 0 && schedule();
  }
  if (options.sasl) for (const connection of connectionPool.pool) paceRenewals(connection);
  return new BrokerClass({ connectionPool, logger: SILENT });
}

/** Whether a broker answered with one of these errors, as the protocol's guide spells them. */
export function isKafkaError(error: unknown, ...types: string[]): boolean {
  if (!(error instanceof Error)) return false;
  return ('type' in error && types.includes(String(error.type))) || isKafkaError(error.cause, ...types);
}
