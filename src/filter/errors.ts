/**
 * Grouped by what the caller should do:
 * - `FILTER_INVALID_INPUT`: fix the arguments.
 * - `FILTER_DAMAGED`: the bytes are cut, altered or not a filter. Treat every range as "maybe" and build it again.
 * - `FILTER_UNSUPPORTED`: the bytes come from a newer release. Upgrade, or build it again.
 */
export type FilterErrorCode = 'FILTER_INVALID_INPUT' | 'FILTER_DAMAGED' | 'FILTER_UNSUPPORTED';

export class FilterError extends Error {
  override readonly name = 'FilterError';
  readonly code: FilterErrorCode;

  constructor(code: FilterErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function invalidInput(message: string): FilterError {
  return new FilterError('FILTER_INVALID_INPUT', message);
}

export function damaged(reason: string): FilterError {
  return new FilterError('FILTER_DAMAGED', `The filter is damaged: ${reason}.`);
}

export function unsupported(what: string): FilterError {
  return new FilterError('FILTER_UNSUPPORTED', `This release cannot read ${what}.`);
}
