import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, runProgram } from '../support/command.js';
import { scratchFolder } from '../support/tables.js';

test('the demo stores the flights, and its filters leave few of the pages that min/max does', async () => {
  const { code, stdout } = await runProgram(
    process.execPath,
    ['examples/flights.js', join(scratchFolder(), 'flights')],
    { cwd: PROJECT },
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/Stored 3,000,000 rows in 30\d pages/);
  const [flights, minMax, filters] = /delay BETWEEN 600 AND 610 +(\d+) +(\d+) +(\d+)/.exec(stdout).slice(1).map(Number);
  expect([flights, minMax > 140, filters < 16]).toEqual([12, true, true]);
  expect(stdout).toMatch(/console, run this and open http:\S+\n {2}npx proteus serve \S+flights\n$/);
});
