import type { Mechanism, SASLOptions } from 'kafkajs';
import { reveal, type Sasl, type Secret } from './settings.js';

const LOGIN_FAILURE = 'KafkaJSSASLAuthenticationError';

export async function credentialsOf(sasl: Sasl): Promise<SASLOptions | Mechanism> {
  if (sasl.mechanism === 'oauthbearer') return bearer(sasl.token);
  return { ...sasl, password: await reveal(sasl.password) } as SASLOptions;
}

export function isLoginFailure(error: unknown): boolean {
  return error instanceof Error && error.name === LOGIN_FAILURE;
}

/** RFC 7628. A broker refuses a token with a reply that is not empty, which kafkajs's own mechanism takes for a yes. */
function bearer(token: Secret): Mechanism {
  return {
    mechanism: 'oauthbearer',
    authenticationProvider: ({ saslAuthenticate }) => ({
      async authenticate() {
        const message = Buffer.from(`n,,\x01auth=Bearer ${await reveal(token)}\x01\x01`);
        const length = Buffer.alloc(4);
        length.writeInt32BE(message.length);
        const refusal = await saslAuthenticate({
          request: { encode: () => Buffer.concat([length, message]) },
          response: { decode: (bytes) => bytes.subarray(length.length), parse: String },
        }).catch((error: Error) => error.message);
        if (refusal) throw Object.assign(new Error(`the token was refused: ${refusal}`), { name: LOGIN_FAILURE });
      },
    }),
  };
}
