import { hasCode, messageOf, ProteusError } from '../../src/errors.js';
import { errorOfCode, isKafkaError } from './kafkajs.js';
import { isLoginFailure } from './sasl.js';

/** The broker errors that no retry will cure, each with its remedy. */
const REMEDIES = {
  TOPIC_AUTHORIZATION_FAILED: 'Grant this user Read on the topic',
  GROUP_AUTHORIZATION_FAILED: 'Grant this user Read on the group',
  INVALID_SESSION_TIMEOUT: "Give a --session-timeout within the broker's group.min and group.max.session.timeout.ms",
  INCONSISTENT_GROUP_PROTOCOL: 'Another program uses this group. Give this table a --group of its own',
  INVALID_GROUP_ID: 'Choose another --group',
  INVALID_TOPIC_EXCEPTION: "Check the topic's name",
  UNSUPPORTED_SASL_MECHANISM: 'Choose a --sasl mechanism that the broker offers',
  ILLEGAL_SASL_STATE: 'This port takes no SASL. Leave out --sasl, or use another port',
};

const CERTIFICATE_CODES = [
  'DEPTH_ZERO_SELF_SIGNED_CERT',
  'SELF_SIGNED_CERT_IN_CHAIN',
  'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
  'UNABLE_TO_GET_ISSUER_CERT_LOCALLY',
  'CERT_HAS_EXPIRED',
  'ERR_TLS_CERT_ALTNAME_INVALID',
];

/**
 * Turns an error into SOURCE_UNAVAILABLE if a retry may help, and otherwise into SOURCE_REFUSED. Bad credentials or
 * certificates are retried only if we have connected before, since they may then be in the middle of a rotation.
 */
export function failureOf(error: unknown, subject: string, hasEverConnected: boolean): ProteusError {
  if (error instanceof ProteusError) return error;
  const cause = messageOf(error).replace(/\.$/, '');
  const failure = (code: 'SOURCE_REFUSED' | 'SOURCE_UNAVAILABLE', remedy: string) =>
    new ProteusError(code, `Cannot read from ${subject}: ${cause}. ${remedy}.`, { cause: error });

  const remedy = Object.entries(REMEDIES).find(([type]) => isKafkaError(error, type))?.[1];
  if (remedy) return failure('SOURCE_REFUSED', remedy);
  if (isKafkaError(error, 'UNKNOWN_TOPIC_OR_PARTITION'))
    return failure('SOURCE_UNAVAILABLE', 'If this lasts, the topic has been deleted');
  const code = hasEverConnected ? 'SOURCE_UNAVAILABLE' : 'SOURCE_REFUSED';
  if (isLoginFailure(error)) return failure(code, 'Check the user name and the password or token');
  if (hasCode(error, ...CERTIFICATE_CODES))
    return failure(code, "Check the broker's certificate, and give its authority with --tls-ca-file");
  return failure(
    'SOURCE_UNAVAILABLE',
    hasEverConnected ? 'If this lasts, check the broker' : 'Check the address, and whether it needs --tls or --sasl',
  );
}

/** The error for a code in a broker's reply. `subject` names what could not be read. */
export function brokerError(errorCode: number, subject: string): ProteusError {
  return failureOf(errorOfCode(errorCode), subject, true);
}
