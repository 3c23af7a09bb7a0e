import { type Command, InvalidArgumentError, Option } from 'commander';
import { byteCount, durationMs, positiveInteger } from './flag-values.js';

export interface ServeFlags {
  readonly host: string;
  readonly port: number;
  readonly ingest?: boolean;
  readonly maxQueries?: number;
  readonly queryTimeout: number;
  readonly queryMemory: number;
  readonly filterMemory?: number;
  readonly upkeep: boolean;
  readonly upkeepShare?: number;
}

const DAY_MS = 86_400_000;

export function defineServe(command: Command): void {
  const port = bounded((text) => (/^\d+$/.test(text) ? Number(text) : Number.NaN), 0, 65_535, 'a port from 0 to 65535');
  command
    .option('--port <number>', 'where to listen; 0 takes any free port', port, 4747)
    .option('--host <address>', 'any but a loopback address needs PROTEUS_TOKEN', '127.0.0.1')
    .option('--ingest', 'take events at POST /v1/events')
    .option('--max-queries <count>', 'how many statements run at once (default: 8)', positiveInteger)
    .addOption(
      new Option('--query-timeout <duration>', 'the longest that a statement and its result may take')
        .argParser(bounded(durationMs, 1, 7 * DAY_MS, 'a time from 1ms to 7d'))
        .default(60_000, '60s'),
    )
    .addOption(
      new Option('--query-memory <size>', "DuckDB's memory for all running statements together")
        .argParser(bounded(byteCount, 32e6, 2 ** 50, '32MB or more'))
        .default(2 ** 30, '1GiB'),
    )
    .option('--filter-memory <size>', 'for the filters that are kept loaded (default: 512MiB)', byteCount)
    .option('--no-upkeep', 'do not rebuild filters, compact or vacuum in the background')
    .option(
      '--upkeep-share <share>',
      'the share of its time that upkeep may work (default: 0.25)',
      bounded(Number, Number.MIN_VALUE, 1, 'a number above 0 and up to 1'),
    )
    .addHelpText('after', '\nIf PROTEUS_TOKEN is set, requests must bring it as "Authorization: Bearer TOKEN".')
    .action(async (table, flags) => (await import('./commands/serve.js')).serve(table, flags));
}

function bounded(
  read: (text: string) => number,
  least: number,
  most: number,
  wanted: string,
): (text: string) => number {
  return (text) => {
    const value = read(text);
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give ${wanted}.`);
  };
}
