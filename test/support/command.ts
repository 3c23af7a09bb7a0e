import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = `${PROJECT}dist/app/launch.cjs`;

/** Starts a program. `finished` gives its exit code and output; it is killed if the test ends first. */
export function startProgram(command, words, options = {}) {
  const child = spawn(command, words, { ...options, env: { ...process.env, ...options.env } });
  child.stdin.on('error', () => {});
  onTestFinished(() => void child.kill('SIGKILL'));
  const finished = Promise.all([once(child, 'exit'), buffer(child.stdout), text(child.stderr)]).then(
    ([[code], bytes, stderr]) => ({ code, bytes, stdout: bytes.toString(), stderr }),
  );
  return { child, finished };
}

export function runProgram(command, words, { input = '', ...options } = {}) {
  const { child, finished } = startProgram(command, words, options);
  child.stdin.end(input);
  return finished;
}

/** The built `proteus` command. */
export const startProteus = (words, options = {}) => startProgram(process.execPath, [BIN, ...words], options);
export const proteus = (words, options = {}) => runProgram(process.execPath, [BIN, ...words], options);
