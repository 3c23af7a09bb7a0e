// Installs the dependencies if they are missing or stale, then builds, so that each npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  // Whatever these print is not the script's result, so it goes to standard error.
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// npm runs `prepare` during an install, when the lockfile may look newer, and for `npm pack`, with nothing installed.
const isStale =
  !process.argv.includes('--preparing') &&
  modifiedAt('node_modules/.package-lock.json') < modifiedAt('package-lock.json');
// The last two flags undo any that the calling npm command passed down. Installing builds too, through `prepare`.
const INSTALL = 'npm ci --include=dev --no-audit --no-fund --no-global --no-dry-run';
run(isStale || !modifiedAt('node_modules/typescript') ? INSTALL : 'npm run --silent build');
