import type { Command } from 'commander';
import { collect } from './flag-values.js';

/** `command` adds a subcommand whose first argument is the table. */
export function defineIndexCommand(command: (name: string, description: string) => Command): void {
  command('index', 'attach filters to a Delta table or a folder of Parquet files that someone else writes')
    .option('--index <columns>', 'a column, or several joined by commas; repeatable; replaces the earlier set', collect)
    .option('--name <name>', "the table's name in SQL; the default is events")
    .option('--into <location>', 'where to keep the index; the default is TABLE.proteus, beside the table')
    .action(async (table, flags) => (await import('./commands/index-lake.js')).indexFiles(table, flags));
}
