// Runs vitest. For the whole suite it starts one broker to share; a chosen test file starts its own if it needs one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { missingTool, startBroker } from './broker/kafka.js';

const words = process.argv.slice(2);
const missing = missingTool();
const broker = words.length > 0 || missing || process.env.KAFKA_BROKERS ? undefined : await startBroker();
const vitest = spawn(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...words], {
  stdio: 'inherit',
  env: { ...process.env, ...(broker && { KAFKA_BROKERS: broker.address }) },
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => vitest.kill(signal));
const [code] = await once(vitest, 'exit');
await broker?.stop();
if (missing) console.error(`\n!!! THE TESTS THAT START A KAFKA BROKER DID NOT RUN. They need ${missing}. !!!\n`);
process.exitCode = code ?? 1;
