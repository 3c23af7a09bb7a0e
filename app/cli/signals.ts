import { tell } from './terminal.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** The first Ctrl-C or SIGTERM aborts the signal, so that the work can finish. A second ends the process at once. */
export async function withStopSignal<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  const stopListening = () => {
    for (const name of STOP_SIGNALS) process.off(name, stop);
  };
  const stop = () => {
    stopListening();
    if (process.stderr.isTTY) tell('\nFinishing the work under way. Press Ctrl-C again to quit at once.');
    controller.abort();
  };
  for (const name of STOP_SIGNALS) process.on(name, stop);
  try {
    return await work(controller.signal);
  } finally {
    stopListening();
  }
}
