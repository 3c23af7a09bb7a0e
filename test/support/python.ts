import { spawnSync } from 'node:child_process';
import { PROJECT, runProgram } from './command.js';

/** The Python with the packages of scripts/python/NAME.txt, or undefined if the machine has no Python. */
export function findPython(name) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [`${PROJECT}scripts/python.js`, name], {
    encoding: 'utf8',
  });
  if (status === 0) return stdout.trim();
  if (status !== 2 || process.env.CI === 'true') throw new Error(`Cannot set up Python for the tests: ${stderr}`);
  process.stderr.write(`\n*** SKIPPING the tests of S3 and of other engines. ${stderr.trim()} ***\n\n`);
  return undefined;
}

export const PYTHON = findPython('tests');

/** Runs Python code with `given` as a variable, and returns what it leaves in `result`. */
export async function python(code, given = {}) {
  const script = [
    'import json, os, sys',
    'given = json.load(sys.stdin)',
    'result = None',
    code,
    'print(json.dumps(result), flush=True)',
    // Arrow's threads can abort an interpreter that is shutting down.
    'os._exit(0)',
  ].join('\n');
  const { code: exitCode, stdout, stderr } = await runProgram(PYTHON, ['-c', script], { input: JSON.stringify(given) });
  if (exitCode !== 0) throw new Error(`Python failed: ${stderr}`);
  return JSON.parse(stdout);
}
