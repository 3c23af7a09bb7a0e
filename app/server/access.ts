/** Access control. With a token, anyone who has it may call. Without, only local programs and our console may. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIPv4 } from 'node:net';
import type { RequestHandler } from 'express';
import { ProteusError } from '../../src/errors.js';
import { Refusal } from './failures.js';

const TOKEN_LENGTH_MIN = 16;

/** No name but localhost counts, even if it resolves to 127.0.0.1, since its owner can point it anywhere. */
function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}

export function checkExposure(host: string, token: string | undefined): void {
  const remedy = 'Set PROTEUS_TOKEN to a secret such as the output of "openssl rand -hex 32"';
  if (token === undefined && !isLoopback(host))
    throw new ProteusError('INVALID_ARGUMENT', `Other machines could reach "${host}", so it needs a token. ${remedy}.`);
  if (token !== undefined && (token.length < TOKEN_LENGTH_MIN || /[^!-~]/.test(token))) {
    const rule = `${TOKEN_LENGTH_MIN} or more ASCII characters, with no space`;
    throw new ProteusError('INVALID_ARGUMENT', `The token must be ${rule}. ${remedy}.`);
  }
}

/** Refuses other sites' web pages. The Host check stops DNS rebinding, and the Origin check stops direct calls. */
export const localOnly: RequestHandler = ({ headers: { host = '', origin } }, _, next) => {
  if (!isLoopback(host.replace(/:\d+$/, ''))) {
    const remedy = 'Call it as localhost or 127.0.0.1, or start it with PROTEUS_TOKEN set';
    throw new Refusal('FORBIDDEN', `This server has no token, and does not answer to the Host "${host}". ${remedy}.`);
  }
  if (origin !== undefined && origin !== `http://${host}`)
    throw new Refusal('FORBIDDEN', `This server does not answer web pages from "${origin}". Use its own console.`);
  next();
};

export function bearerOnly(token: string): RequestHandler {
  // Digests all have the same length, so the time that a comparison takes reveals nothing about the token.
  const digestOf = (text: string) => createHash('sha256').update(text).digest();
  const expected = digestOf(token);
  return ({ headers: { authorization = '' } }, response, next) => {
    const [, given = ''] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
    if (timingSafeEqual(digestOf(given), expected)) return next();
    response.setHeader('WWW-Authenticate', 'Bearer');
    const problem = given === '' ? 'This server needs a token' : 'The token is wrong';
    throw new Refusal('UNAUTHORIZED', `${problem}. Send its PROTEUS_TOKEN as "Authorization: Bearer TOKEN".`);
  };
}
