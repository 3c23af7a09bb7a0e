/** Reads a service's settings from the command line, the environment and a file, in that order of priority. */
import { readFile } from 'node:fs/promises';
import type { Command, Option } from 'commander';
import { messageOf, ProteusError } from '../../src/errors.js';

const SWITCH_VALUES = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** Fills missing flags from variables, then the file. Commander would read PROTEUS_ACCEPT_GAPS=false as true. */
export async function layeredFlags<Flags>(command: Command): Promise<Flags> {
  const flags = { ...command.opts() };
  const path: string | undefined = flags.settings ?? (process.env.PROTEUS_SETTINGS || undefined);
  const file = path === undefined ? {} : await readSettings(path, command);
  for (const option of command.options) {
    const [key, variable] = [option.attributeName(), `PROTEUS_${option.name().toUpperCase().replaceAll('-', '_')}`];
    if (flags[key] !== undefined) continue;
    const text = process.env[variable];
    if (text) flags[key] = readValue(option, option.parseArg ? text.trim().split(/\s+/) : [text], variable);
    else if (file[key] !== undefined) flags[key] = readValue(option, [file[key]].flat(), `"${key}" in ${path}`);
  }
  return flags as Flags;
}

/** Parses each item as one use of the flag. A nested list, such as an index's columns, is joined by commas. */
function readValue(option: Option, items: readonly unknown[], origin: string): unknown {
  try {
    return items.map(String).reduce((earlier: unknown, text) => {
      if (!option.isBoolean()) return option.parseArg ? option.parseArg(text, earlier) : text;
      if (!SWITCH_VALUES.has(text)) throw new Error('Give true or false.');
      return SWITCH_VALUES.get(text);
    }, undefined);
  } catch (error) {
    throw new ProteusError('INVALID_ARGUMENT', `Correct ${origin}. ${messageOf(error)}`);
  }
}

async function readSettings(path: string, { options }: Command): Promise<Record<string, unknown>> {
  const text = await readText(path);
  let settings: unknown;
  try {
    settings = JSON.parse(text);
  } catch {
    // The parser's message is dropped because it quotes the file, which may be a secret that was named by mistake.
  }
  if (typeof settings !== 'object' || settings === null || Array.isArray(settings))
    throw new ProteusError('INVALID_ARGUMENT', `${path} is not a JSON object. Write it as { "group": "name" }.`);
  const keys = options.map((option) => option.attributeName());
  const [faulty] = Object.entries(settings).find(([key, value]) => !keys.includes(key) || !isPlain(value)) ?? [];
  if (faulty === undefined) return { ...settings };
  throw new ProteusError(
    'INVALID_ARGUMENT',
    `Correct "${faulty}" in ${path}. Each value is text, a number, true, false or a list, and the keys are ${keys.join(', ')}.`,
  );
}

function isPlain(value: unknown): boolean {
  return Array.isArray(value) ? value.every(isPlain) : typeof value !== 'object';
}

export function readText(path: string): Promise<string> {
  return readFile(path, 'utf8').catch((error) => {
    throw new ProteusError('INVALID_ARGUMENT', `Cannot read ${path}: ${messageOf(error)}. Check the path.`);
  });
}

/**
 * Gets a secret from a file or a variable, and never from a flag, which any user of the machine could list. The file is
 * read at each use, so that the secret can be rotated. While it is missing or empty, the last value is used.
 */
export async function secretFrom(path: string | undefined, variable: string) {
  if (path === undefined) return process.env[variable] || undefined;
  const read = async () => (await readText(path)).replace(/\r?\n$/, '');
  let secret = await read();
  if (secret === '') throw new ProteusError('INVALID_ARGUMENT', `${path} is empty. Put the secret in it.`);
  return async () => {
    secret = (await read().catch(() => '')) || secret;
    return secret;
  };
}
