import { messageOf, ProteusError } from '../../src/errors.js';
import type { Page } from '../../src/page.js';

export function unreadablePages(pages: readonly Page[], error: unknown): ProteusError {
  if (error instanceof ProteusError) return error;
  const what = pages.length === 1 ? `the page ${pages[0].key}` : `one of ${pages.length} pages`;
  return new PageError(what, messageOf(error).split('\n')[0], error);
}

export function failedChecksum(page: Page): ProteusError {
  return unreadablePages([page], new Error('it fails its checksum'));
}

/** Runs a read, and reports its failure as damage to these pages. */
export async function blaming<Result>(pages: readonly Page[], read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    throw unreadablePages(pages, error);
  }
}

export class PageError extends ProteusError {
  /** The message without the page's name. */
  readonly detail: string;

  constructor(what: string, reason: string, cause: unknown) {
    const detail = `${reason}. Restore it from a backup.`;
    super('TABLE_DAMAGED', `Cannot read ${what}: ${detail}`, { cause });
    this.detail = detail;
  }
}
