import { expect, test } from 'vitest';
import { PROJECT, runProgram } from '../support/command.js';

test('the shift example shows the filters failing, a rebuild, and the recovery', async () => {
  const { code, stdout } = await runProgram(process.execPath, ['examples/shift.js'], { cwd: PROJECT });
  const afterShift = stdout.slice(stdout.indexOf('short ranges'));
  const wasted = [...afterShift.matchAll(/read (\d+) pages/g)].map(([, count]) => Number(count));
  expect({ code, isHit: wasted[0] > 50, isMended: wasted.at(-1) <= 50 }, stdout).toEqual({
    code: 0,
    isHit: true,
    isMended: true,
  });
  expect(afterShift).toContain('upkeep: Rebuilt');
});
