/** Calls the server. Paths are relative, so that the console also works below a proxy's prefix. */
import type { ErrorResponse, PageMapResponse, QueryResponse, TableResponse } from '../server/api.js';

const TOKEN_KEY = 'proteus-token';
/** Showing more rows than this would make the page slow. */
const ROWS_MAX = 1000;

export class NeedsToken extends Error {}

/** A query's result. It has no `stats` if it was cut short at `ROWS_MAX`. */
export type Result = Pick<QueryResponse, 'columns' | 'rows'> & Partial<QueryResponse>;

/** Saves the token for later requests, until the tab is closed. */
export function useToken(token: string): void {
  // Keep only visible ASCII. No token has other characters, and `fetch` throws on some of them in a header.
  sessionStorage.setItem(TOKEN_KEY, token.replaceAll(/[^!-~]/g, ''));
}

export async function readTable(): Promise<TableResponse> {
  return (await call('v1/table')).json();
}

export async function mapPages(sql: string, signal: AbortSignal): Promise<PageMapResponse> {
  return (await call('console/pages', { sql }, signal)).json();
}

/** Runs a query. The server puts each row on a line, so we hang up after `ROWS_MAX`, which stops the statement. */
export async function query(sql: string, signal: AbortSignal): Promise<Result> {
  const reader = (await call('v1/query', { sql }, signal)).body?.pipeThrough(new TextDecoderStream()).getReader();
  let [text, lineCount] = ['', 0];
  try {
    for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
      text += piece.value;
      lineCount += piece.value.split('\n').length - 1;
      // One line opens a result, and one closes it.
      if (lineCount <= ROWS_MAX + 2) continue;
      await reader?.cancel();
      return JSON.parse(
        `${text
          .split('\n', ROWS_MAX + 1)
          .join('')
          .slice(0, -1)}]}`,
      );
    }
    return JSON.parse(text);
  } catch {
    const [, reason] = /\n\],"error":.*"message":(".*")\}$/.exec(text) ?? [];
    throw new Error(reason ? JSON.parse(reason) : 'The result broke off before its end.');
  }
}

async function call(path: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const response = await fetch(path, {
    method: body ? 'POST' : 'GET',
    headers: { 'Content-Type': 'application/json', ...(token ? { Authorization: `Bearer ${token}` } : {}) },
    body: JSON.stringify(body),
    signal,
  }).catch(() => Promise.reject(new Error('The server does not answer.')));
  if (response.ok) return response;
  if (response.status === 401) throw new NeedsToken(token ? 'The token is wrong.' : '');
  const answer: ErrorResponse | undefined = await response.json().catch(() => undefined);
  throw new Error(answer?.error?.message ?? `The server answered with status ${response.status}.`);
}
