import { type ErrorCode, ProteusError } from '../../src/errors.js';

/** The server's own error codes, with their HTTP statuses. */
const STATUSES = {
  INVALID_ARGUMENT: 400,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  KEY_REUSED: 422,
  /** This status is never sent, since the client has gone. It appears only in the metrics. */
  CLIENT_LEFT: 499,
  INTERNAL: 500,
  BUSY: 503,
  UNAVAILABLE: 503,
  TIMED_OUT: 504,
} as const;

/** The statuses of the library's errors. Any other gets 500, since someone must check the table or the machine. */
const LIBRARY_STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_DEFINITION: 400,
  INVALID_INPUT: 400,
  QUERY_FAILED: 400,
  POSITION_CONFLICT: 503,
  INTERRUPTED: 503,
  TABLE_CLOSED: 503,
};

/** The error for a request that the server refuses or abandons. */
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

/** Returns what the client is told about an error. The details of an unexpected error are withheld. */
export function failureOf(error: unknown): Failure {
  if (error instanceof Refusal) return { status: STATUSES[error.code], code: error.code, message: error.message };
  if (!(error instanceof ProteusError))
    return failureOf(new Refusal('INTERNAL', 'The server failed. Its log says why.'));
  return { status: LIBRARY_STATUSES[error.code] ?? 500, code: error.code, message: forClients(error.message) };
}

/** Rewrites DuckDB's out-of-memory error, whose remedies name settings that are locked here. */
function forClients(message: string): string {
  const [outOfMemory] = /Out of Memory Error: .*/.exec(message) ?? [];
  return outOfMemory
    ? `${outOfMemory}\nThe statement needs more memory than the server allows. Narrow it, or raise --query-memory.`
    : message;
}
