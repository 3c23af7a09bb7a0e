// node scripts/python.js NAME
// Prints the path of a Python that has the packages of scripts/python/NAME.txt, which it installs under .cache/.
// Exits with 2 if the machine has no Python that can do that.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const name = process.argv[2];
const requirements = fileURLToPath(new URL(`python/${name}.txt`, import.meta.url));
const hash = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 12);
const home = fileURLToPath(new URL(`../.cache/python/${name}-${hash}`, import.meta.url));
const pythonIn = (folder) => join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
// Standard output is for the path alone.
const succeeds = (command, ...words) => spawnSync(command, words, { stdio: ['ignore', 2, 2] }).status === 0;

function install() {
  const check = 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))';
  const system = ['python3', 'python'].find((command) => spawnSync(command, ['-c', check]).status === 0);
  if (!system) {
    console.error('Python 3.11 or later, with its venv module, is not on the PATH.');
    return 2;
  }
  // The environment is built under another name and then renamed, so that an unfinished one is never used.
  const draft = `${home}.${process.pid}`;
  const pip = ['-m', 'pip', 'install', '--quiet', '--no-compile', '--disable-pip-version-check', '-r', requirements];
  try {
    if (!succeeds(system, '-m', 'venv', draft) || !succeeds(pythonIn(draft), ...pip)) return 1;
    if (!existsSync(pythonIn(home))) {
      rmSync(home, { recursive: true, force: true });
      renameSync(draft, home);
    }
    return 0;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

process.exitCode = existsSync(pythonIn(home)) ? 0 : install();
if (process.exitCode === 0) console.log(pythonIn(home));
