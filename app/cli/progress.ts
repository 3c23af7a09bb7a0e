import { SingleBar } from 'cli-progress';
import { printable } from './terminal.js';

export interface Progress {
  /** From 0 to 1, where the end is known. */
  readonly share: number | undefined;
  readonly detail: string;
}

/** Work that ends sooner than this shows no bar. */
const DELAY_MS = 700;
const REDRAW_MS = 200;
const STEPS = 1000;

/** Shows a bar on a terminal while the work goes on, and takes it away afterwards. */
export async function withProgress<Result>(
  label: string,
  progress: () => Progress,
  work: () => Promise<Result>,
): Promise<Result> {
  if (!process.stderr.isTTY) return work();
  const startedAt = performance.now();
  let bar: SingleBar | undefined;
  const timer = setInterval(() => {
    if (performance.now() - startedAt < DELAY_MS) return;
    const { share, detail } = progress();
    const payload = { detail, label: printable(label) };
    if (!bar) {
      const format =
        share === undefined ? '{detail} · {label}' : '{bar} {percentage}% · {eta_formatted} left · {detail} · {label}';
      bar = new SingleBar({
        format,
        barsize: 20,
        barCompleteChar: '█',
        barIncompleteChar: '░',
        clearOnComplete: true,
        linewrap: true,
      });
      bar.start(STEPS, 0, payload);
    }
    bar.update(Math.round(STEPS * (share ?? 0)), payload);
  }, REDRAW_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    bar?.stop();
  }
}
