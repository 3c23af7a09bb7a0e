import type { Socket } from 'node:net';
import { within } from '../../src/async.js';
import { type Broker, defaultSocket, newBroker, type SocketRequest } from './kafkajs.js';
import { credentialsOf, isLoginFailure } from './sasl.js';
import type { KafkaSettings } from './settings.js';

export type Security = Pick<KafkaSettings, 'tls' | 'sasl'>;

const CONNECT_TIMEOUT_MS = 15_000;

/** The connections to one broker. A timeout or a failed socket or login closes them for good: make a new Link. */
export class Link {
  isClosed = false;
  private readonly sockets: Socket[] = [];
  private readonly broker: Promise<Broker>;
  private readonly waiting = new Set<(error: Error) => void>();

  constructor(address: string, security: Security) {
    this.broker = this.connect(address, security);
    this.broker.catch((error) => this.close(error));
  }

  async call<Reply>(request: (broker: Broker) => Promise<Reply>, timeoutMs: number): Promise<Reply> {
    // kafkajs leaves some of its promises hanging when a socket closes, so `close` rejects each call by itself.
    const reply = new Promise<{ value: Reply }>((resolve, reject) => {
      this.waiting.add(reject);
      this.broker
        .then(request)
        .then((value) => resolve({ value }), reject)
        .finally(() => this.waiting.delete(reject));
    });
    const answer = await within(reply, timeoutMs).catch((error) => {
      // A failed login, such as a session renewal, leaves its connection unusable, so the link is closed.
      if (isLoginFailure(error)) this.close(error);
      throw error;
    });
    if (answer) return answer.value;
    const silence = new Error(`no answer in ${Math.round(timeoutMs / 1000)} s`);
    this.close(silence);
    throw silence;
  }

  close(reason: Error = new Error('the connection was closed')): void {
    this.isClosed = true;
    for (const reject of this.waiting) reject(reason);
    this.waiting.clear();
    // The sockets are destroyed with an error, because only that makes kafkajs clear its timers.
    for (const socket of this.sockets.splice(0)) socket.destroy(reason);
  }

  private async connect(address: string, { tls, sasl }: Security): Promise<Broker> {
    const colon = address.lastIndexOf(':');
    const broker = newBroker({
      host: address.slice(0, colon).replace(/^\[(.*)\]$/, '$1'),
      port: Number(address.slice(colon + 1)),
      ssl: tls === true ? {} : tls || undefined,
      sasl: sasl && (await credentialsOf(sasl)),
      connectionTimeout: CONNECT_TIMEOUT_MS,
      socketFactory: (request) => this.openSocket(request),
    });
    await broker.connect();
    return broker;
  }

  private openSocket(request: SocketRequest): Socket {
    if (this.isClosed) throw new Error('the connection was closed');
    const socket = defaultSocket(request).setNoDelay();
    this.sockets.push(socket);
    // A broker that refuses a password says why and then hangs up. Closing a tick later lets the reason arrive.
    return socket.on('error', (error) => this.close(error)).on('end', () => setImmediate(() => this.close()));
  }
}
