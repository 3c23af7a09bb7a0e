import { SingleBar } from 'cli-progress';
import { counted, grouped } from '../console/amounts.js';
import { printable } from './terminal.js';

interface Progress {
  /** The share that is done, from 0 to 1, or undefined if the total is not known. */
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

/** Shows a bar for work that reports how many of its pages or files are done. */
export function withCountedProgress<Result>(
  label: string,
  noun: string,
  work: (onProgress: (done: number, total: number) => void) => Promise<Result>,
  firstDetail = 'starting',
): Promise<Result> {
  let progress: Progress = { share: 0, detail: firstDetail };
  const onProgress = (done: number, total: number) => {
    progress = { share: done / total, detail: `${grouped(done)} of ${counted(total, noun)}` };
  };
  return withProgress(
    label,
    () => progress,
    () => work(onProgress),
  );
}
