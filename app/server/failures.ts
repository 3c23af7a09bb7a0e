import { type ErrorCode, ProteusError } from '../../src/errors.js';

/** The server's own codes, beside the library's. */
const STATUSES = {
  INVALID_ARGUMENT: 400,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  KEY_REUSED: 422,
  /** Never sent, as no one is there to read it. It shows in the metrics. */
  CLIENT_LEFT: 499,
  INTERNAL: 500,
  BUSY: 503,
  UNAVAILABLE: 503,
  TIMED_OUT: 504,
} as const;

/** Any other means that someone has to look at the table or the machine. */
const LIBRARY_STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_DEFINITION: 400,
  INVALID_INPUT: 400,
  QUERY_FAILED: 400,
  POSITION_CONFLICT: 503,
  INTERRUPTED: 503,
  TABLE_CLOSED: 503,
};

/** A request that the server will not see through. */
export class Refusal extends Error {
  readonly code: keyof typeof STATUSES;

  constructor(code: keyof typeof STATUSES, message: string) {
    super(message);
    this.code = code;
  }
}

export interface Failure {
  readonly status: number;
  readonly code: string;
  readonly message: string;
}

/** What the client is told. Of an error that we did not expect, it is told nothing. */
export function failureOf(error: unknown): Failure {
  if (error instanceof Refusal) return { status: STATUSES[error.code], code: error.code, message: error.message };
  if (!(error instanceof ProteusError))
    return failureOf(new Refusal('INTERNAL', 'The server failed. Its log says why.'));
  return { status: LIBRARY_STATUSES[error.code] ?? 500, code: error.code, message: forClients(error.message) };
}

/** DuckDB's own remedies name settings that are locked here. */
function forClients(message: string): string {
  const [outOfMemory] = /Out of Memory Error: .*/.exec(message) ?? [];
  return outOfMemory
    ? `${outOfMemory}\nThe statement needs more memory than the server allows. Narrow it, or raise --query-memory.`
    : message;
}
