import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { printableLines } from '../../src/printable.js';

export type { Logger };

const UNWRITTEN_BYTES_MAX = 2 ** 22;

/** One JSON object a line, on standard error. Each is written at once, so that a crash loses none. */
export function jsonLogger(level = 'info'): Logger {
  const stream = destination({ fd: process.stderr.fd, sync: true, maxLength: UNWRITTEN_BYTES_MAX });
  // Logs often share the disk that has just filled up, and the service must outlive that.
  stream.on('error', () => {});
  const formatters = { level: (label: string) => ({ level: label }) };
  // JSON leaves C1 controls and direction marks raw, and a log that is collected today is shown on a terminal later.
  const hooks = { streamWrite: printableLines };
  return pino({ level, messageKey: 'message', timestamp: stdTimeFunctions.isoTime, formatters, hooks }, stream);
}
