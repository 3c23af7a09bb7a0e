/** The limits that no flag changes. docs/server.md lists them all. */
export const SQL_BYTES_MAX = 64 * 2 ** 10;
export const STATEMENT_BODY_BYTES_MAX = 2 ** 20;
export const EVENTS_BODY_BYTES_MAX = 16 * 2 ** 20;
/** The most items that the lists in one chunk of a result may hold. */
export const NESTED_ITEMS_MAX = 1_000_000;
export const CONNECTIONS_MAX = 1024;
/** How long a client may take to send its whole request. */
export const REQUEST_MS_MAX = 60_000;

export const QUERIES_WAITING_MAX = 128;
export const INGESTS_RUNNING_MAX = 2;
/** The most batches of events that may be uploading, waiting or being stored. Each holds its body in memory. */
export const INGESTS_OPEN_MAX = 32;
export const WAIT_MS_MAX = 10_000;
/** How long running queries are given when the server stops. */
export const STOP_GRACE_MS = 5000;
