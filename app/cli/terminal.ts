/** Results go to standard output, and all else to standard error. */

export const ExitCode = { Done: 0, Failed: 1, WrongUsage: 2, RowsRejected: 3 } as const;

// A failed write rejects its own promise below. Without a listener it would also end the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

/** Resolves when the text has been taken, so that a slow reader slows us down. */
export function print(text: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));
}

export function tell(message: string): void {
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

/** Data must not be able to move the cursor or recolour the terminal. */
export function printable(text: string): string {
  const names: Record<string, string | undefined> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
  return text.replaceAll(
    /\p{Cc}/gu,
    (control) => names[control] ?? `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

export function durationText(ms: number): string {
  return ms < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`;
}
