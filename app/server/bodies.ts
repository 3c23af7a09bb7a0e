/** Reads and checks the bodies of requests. */
import { isUtf8 } from 'node:buffer';
import express, { type Request, type Response } from 'express';
import type { z } from 'zod';
import { messageOf } from '../../src/errors.js';
import { parseExactJson } from '../formats/exact-json.js';
import { MEDIA_TYPES } from './api.js';
import { Refusal } from './failures.js';
import { SQL_BYTES_MAX, STATEMENT_BODY_BYTES_MAX } from './limits.js';

export function mediaTypeOf({ headers }: Request): string {
  return (headers['content-type'] ?? '').split(';', 1)[0].trim().toLowerCase();
}

/** Makes a reader of request bodies. A compressed body is unpacked, and the limit applies to its unpacked size. */
export function bodyReader(
  mediaTypes: readonly string[],
  bytesMax: number,
): (request: Request, response: Response) => Promise<Buffer> {
  const read = express.raw({ type: () => true, limit: bytesMax });
  const tooLarge = () => new Refusal('TOO_LARGE', `The body is over ${bytesMax / 2 ** 20} MiB. Send less at a time.`);
  return async (request, response) => {
    if (!mediaTypes.includes(mediaTypeOf(request)))
      throw new Refusal('UNSUPPORTED_MEDIA_TYPE', `Send the header "Content-Type: ${mediaTypes.join('" or "')}".`);
    // Refuse by the header at once. Express would first wait for the whole body.
    if (Number(request.headers['content-length']) > bytesMax) throw tooLarge();
    const error = await new Promise<unknown>((resolve) => read(request, response, resolve));
    if (error instanceof Error && 'limit' in error) throw tooLarge();
    if (error) throw new Refusal('INVALID_ARGUMENT', `The body cannot be read: ${messageOf(error)}. Send it again.`);
    return request.body ?? Buffer.alloc(0);
  };
}

const readJson = bodyReader([MEDIA_TYPES.json], STATEMENT_BODY_BYTES_MAX);

export async function readStatement<Body extends { sql: string }>(
  schema: z.ZodType<Body>,
  request: Request,
  response: Response,
): Promise<Body> {
  const { data, error } = schema.safeParse(jsonOf(await readJson(request, response)));
  if (error) {
    const problems = error.issues.map(({ path, message }) => `${path.join('.') || 'the body'}: ${message}`);
    throw new Refusal('INVALID_ARGUMENT', `Correct ${problems.join('; ')}. /openapi.json lists the fields.`);
  }
  if (Buffer.byteLength(data.sql) > SQL_BYTES_MAX)
    throw new Refusal('TOO_LARGE', `The statement is over ${SQL_BYTES_MAX / 2 ** 10} KiB. Move long lists to params.`);
  return data;
}

function jsonOf(body: Buffer): unknown {
  try {
    // Decoding would silently replace the bad bytes, and so change the statement.
    if (!isUtf8(body)) throw new Error('it is not UTF-8');
    return parseExactJson(body.toString());
  } catch (error) {
    throw new Refusal('INVALID_ARGUMENT', `The body is not JSON: ${messageOf(error)}. Send {"sql": "SELECT …"}.`);
  }
}
