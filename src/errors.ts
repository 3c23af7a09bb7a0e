/** Stable codes, grouped by what the caller should do. */
export type ErrorCode =
  // Correct the call, then repeat it.
  | 'INVALID_ARGUMENT'
  | 'INVALID_DEFINITION'
  | 'INVALID_INPUT'
  | 'OLDER_COPY'
  | 'QUERY_FAILED'
  | 'SOURCE_REFUSED'
  | 'TABLE_EXISTS'
  | 'TABLE_NOT_FOUND'
  | 'TABLE_CLOSED'
  // Repeat it as it is.
  | 'POSITION_CONFLICT'
  | 'INTERRUPTED'
  | 'SOURCE_UNAVAILABLE'
  // Someone has to look at the table or the machine.
  | 'SOURCE_GAP'
  | 'SOURCE_REPLACED'
  | 'STORAGE_FAILED'
  | 'TABLE_DAMAGED'
  | 'UNSUPPORTED';

/** Every expected failure is one of these. Its message says what went wrong, where, and what to do. */
export class ProteusError extends Error {
  override readonly name = 'ProteusError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** An input cannot be read. The advice suits a file, so `fault` has the message without it, for other inputs. */
export class InputError extends ProteusError {
  readonly fault: string;

  constructor(fault: string, advice: string) {
    super('INVALID_INPUT', `${fault} ${advice}`);
    this.fault = fault;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether this is one of our errors, or one of the system's such as ENOENT, with one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}
