/**
 * All that a command prints passes through here: results to standard output, and everything else to standard error.
 * Whatever the caller passes, no control or direction character but a line feed reaches a terminal.
 */
import { printable, printableLines } from '../../src/printable.js';

export { printable };

export const ExitCode = { Done: 0, Failed: 1, WrongUsage: 2, RowsRejected: 3 } as const;

// Ignore the streams' error events, which would end the process. `print` reports a failed write to its caller.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

/** Prints a result, unchanged unless to a terminal. It resolves once written, so a slow reader slows us down. */
export function print(output: string | Uint8Array): Promise<void> {
  const { stdout } = process;
  // Decoding replaces bytes that are not UTF-8, some of which an 8-bit terminal would obey.
  const safe = stdout.isTTY ? printableLines(Buffer.from(output).toString()) : output;
  return new Promise((resolve, reject) => stdout.write(safe, (error) => (error ? reject(error) : resolve())));
}

export function tell(message: string): void {
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

export function durationText(ms: number): string {
  return ms < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`;
}
