import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export interface Settings {
  /** An empty folder, removed afterwards. */
  readonly folder: string;
  readonly seed: number;
  /** A factor for the sizes of the data, where 1 is the full size. */
  readonly scale: number;
  /** The folder to draw charts in, if any. */
  readonly charts?: string;
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);
export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

export async function timed<Result>(work: () => Promise<Result>): Promise<[ms: number, result: Result]> {
  const startedAt = performance.now();
  const result = await work();
  return [performance.now() - startedAt, result];
}

export interface ProcessCost {
  readonly ms: number;
  readonly peakBytes: number;
  readonly output: string;
}

const REPORT_PEAK = `data:text/javascript,import{writeSync}from'node:fs';process.on('exit',()=>writeSync(3,String(process.resourceUsage().maxRSS)))`;

/** The command as it is installed, relative to the compiled `bench/`. */
export const COMMAND = '../../dist/app/launch.cjs';

/** Runs a compiled script, given relative to `bench/`, from start to exit. */
export async function runProcess(script: string, words: readonly string[]): Promise<ProcessCost> {
  const path = fileURLToPath(new URL(`../${script}`, import.meta.url));
  const [ms, [[code], output, errors, peakKilobytes]] = await timed(() => {
    const child = spawn(process.execPath, ['--import', REPORT_PEAK, path, ...words], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const read = (descriptor: number) => text(child.stdio[descriptor] as NodeJS.ReadableStream);
    return Promise.all([once(child, 'exit'), read(1), read(2), read(3)]);
  });
  if (code !== 0) throw new Error(`${script} failed: ${errors}`);
  return { ms, peakBytes: 1024 * Number(peakKilobytes), output };
}

export function printTable(
  title: string,
  header: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): void {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

export const msText = (ms: number): string => `${ms < 20 ? ms.toFixed(2) : ms.toFixed(0)} ms`;
export const ratioText = (ratio: number): string => `${ratio < 10 ? ratio.toFixed(2) : ratio.toFixed(0)}×`;
export const countText = (count: number): string => Math.round(count).toLocaleString('en');
export const megabytesText = (bytes: number): string => `${(bytes / 1e6).toFixed(bytes < 1e7 ? 1 : 0)} MB`;
