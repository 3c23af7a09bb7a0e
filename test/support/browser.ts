import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export const CHROMIUM =
  process.env.CHROMIUM ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);

/** Whether the browser tests must be skipped. In CI that is a failure. */
export function lacksBrowser() {
  if (CHROMIUM) return false;
  const problem = 'Chromium was not found. Install it, or set CHROMIUM to its path.';
  if (process.env.CI === 'true') throw new Error(problem);
  process.stderr.write(`\n*** SKIPPING THE CONSOLE'S BROWSER TESTS: ${problem} ***\n\n`);
  return true;
}

/** It reaches for nothing but the pages that it is sent to. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: CHROMIUM,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}
