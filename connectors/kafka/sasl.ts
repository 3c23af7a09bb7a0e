/** Logging in to a broker with SASL, and logging in again before the session ends (KIP-368). */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Mechanism, SASLOptions } from 'kafkajs';
import { within } from '../../src/async.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { reveal, type Sasl } from './settings.js';

type BearerSasl = Extract<Sasl, { mechanism: 'oauthbearer' }>;

/** The members of a kafkajs connection that decide when it logs in again. */
export interface SaslConnection {
  /** When the last login finished, from `process.hrtime`. It is null before the first. */
  readonly authenticatedAt: [number, number] | null;
  /** The session's lifetime in milliseconds, or 0 if it never ends. */
  readonly sessionLifetime: { toNumber(): number };
  send(call: { request: { apiKey: number } }): Promise<unknown>;
}

const LOGIN_FAILURE = 'KafkaJSSASLAuthenticationError';
const SASL_HANDSHAKE = 17;
/** A session is renewed when this share of it is left, much as Kafka's Java client does. */
const RENEWAL_SHARE = 0.15;
/** A short session is renewed earlier, so that a request does not reach the broker after the session has ended. */
const RENEWAL_MARGIN_MS = 1000;
/** A broker allows one renewal a second on a connection. The extra covers timers that fire early. */
const RENEWAL_INTERVAL_MS = 1050;
/** How long a login waits for a new token before it falls back on the previous one. */
const TOKEN_WAIT_MS = 3000;

/** The last token that each consumer was given. All its connections share it. */
const lastTokens = new WeakMap<BearerSasl, string>();

export async function credentialsOf(sasl: Sasl): Promise<SASLOptions | Mechanism> {
  if (sasl.mechanism === 'oauthbearer') return bearer(sasl);
  return { ...sasl, password: await reveal(sasl.password) } as SASLOptions;
}

export function isLoginFailure(error: unknown): boolean {
  return error instanceof Error && error.name === LOGIN_FAILURE;
}

/**
 * By itself, kafkajs logs in again before every request in a session's last ten seconds. With an unchanged token the
 * session gets no longer, and the broker refuses a second login within a second. This makes the connection renew late
 * in each session, whatever its length, and never sooner than the broker allows.
 */
export function paceRenewals(connection: SaslConnection): void {
  Object.defineProperty(connection, 'reauthenticationThreshold', {
    get() {
      const lifetimeMs = connection.sessionLifetime.toNumber();
      return Math.ceil(Math.max(RENEWAL_SHARE * lifetimeMs, Math.min(RENEWAL_MARGIN_MS, lifetimeMs / 2)));
    },
  });
  const send = connection.send.bind(connection);
  connection.send = async (call) => {
    if (call.request.apiKey !== SASL_HANDSHAKE || !connection.authenticatedAt) return send(call);
    const [seconds, nanoseconds] = process.hrtime(connection.authenticatedAt);
    const waitMs = RENEWAL_INTERVAL_MS - (1000 * seconds + nanoseconds / 1e6);
    if (waitMs > 0) await sleep(waitMs, undefined, { ref: false });
    // An earlier login worked, so the settings are right. Reporting a login failure makes the caller reconnect.
    return send(call).catch((error) => {
      throw loginFailure(`the session could not be renewed: ${messageOf(error)}`);
    });
  };
}

/** Our own OAUTHBEARER (RFC 7628), since kafkajs's mistakes a broker's refusal, a non-empty reply, for success. */
function bearer(sasl: BearerSasl): Mechanism {
  const extensions = Object.entries(sasl.extensions ?? {}).map(([name, value]) => `${name}=${value}\x01`);
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }) => ({
      async authenticate() {
        const { token, failure } = await currentToken(sasl);
        const message = Buffer.from(`n,,\x01auth=Bearer ${token}\x01${extensions.join('')}\x01`);
        const length = Buffer.alloc(4);
        length.writeInt32BE(message.length);
        const refusal = await saslAuthenticate({
          request: { encode: () => Buffer.concat([length, message]) },
          response: { decode: (bytes) => bytes.subarray(length.length), parse: String },
        }).catch((error: Error) => error.message);
        if (refusal) throw loginFailure(`the token was refused: ${refusal}${failure ? `. ${failure}` : ''}`);
      },
    }),
  };
}

/** Asks for a token. If that fails or is slow, the last one may still be valid, so it is returned with the failure. */
async function currentToken(sasl: BearerSasl): Promise<{ token: string; failure?: string }> {
  const asked = reveal(sasl.token).then((text) => {
    const token = text.trim();
    if (!/^[!-~]+$/.test(token))
      throw new ProteusError('SOURCE_REFUSED', 'The SASL token is not one word of ASCII. Give the token alone.');
    lastTokens.set(sasl, token);
    return token;
  });
  const last = lastTokens.get(sasl);
  if (last === undefined) return { token: await asked };
  try {
    const token = await within(asked, TOKEN_WAIT_MS);
    return token ? { token } : { token: last, failure: `No new token came within ${TOKEN_WAIT_MS / 1000} s.` };
  } catch (error) {
    return { token: last, failure: messageOf(error) };
  }
}

function loginFailure(message: string): Error {
  return Object.assign(new Error(message), { name: LOGIN_FAILURE });
}
