import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { PROJECT, proteus, runProgram } from '../support/command.js';
import { useKafka } from '../support/kafka.js';

const { kafka, test } = useKafka();

test('the demo finds each new order, and its filters leave few of the pages that min/max does', async () => {
  const env = { KAFKA_BROKERS: kafka.brokers.join() };
  const { code, stdout, stderr } = await runProgram(process.execPath, ['examples/kafka.js'], { cwd: PROJECT, env });
  expect(code, stderr).toBe(0);
  const counts = [...stdout.matchAll(/min\/max left (\d+) of \d+ pages, and filters (\d+)/g)];
  expect(counts).toHaveLength(3);
  const [minMax, filters] = counts[2].slice(1).map(Number);
  expect([minMax >= 15, filters <= 4]).toEqual([true, true]);
});

test('every variable in the deployment files is a setting of the command', async () => {
  const { stdout } = await proteus(['consume', '--help']);
  const files = ['Dockerfile', 'compose.yaml', 'kubernetes.yaml'].map((name) =>
    readFileSync(`${PROJECT}examples/deploy/${name}`),
  );
  const flags = [...files.join().matchAll(/PROTEUS_(\w+)/g)].map(
    ([, name]) => `--${name.toLowerCase().replaceAll('_', '-')} `,
  );
  expect(flags).toContain('--brokers ');
  expect(flags.filter((flag) => !stdout.includes(flag))).toEqual([]);
});
