import {
  DEAD_LETTERS_PREFIX,
  type DeadLetter,
  readDeadLetters,
  storedForm,
} from '../../../connectors/storage/dead-letter-files.js';
import { counted, print, printable, tell } from '../terminal.js';
import { withStore } from '../with-store.js';

const RECORD_BYTES_SHOWN = 200;

const jsonOf = (letter: DeadLetter) => JSON.stringify({ ...storedForm(letter), version: undefined });

const FORMATS = {
  table({ at, source, position, reason, raw }: DeadLetter) {
    const record =
      Buffer.from(raw).toString('utf8', 0, RECORD_BYTES_SHOWN) + (raw.length > RECORD_BYTES_SHOWN ? '…' : '');
    return `${[`${source}, ${position} (${at.toISOString()})`, `  ${reason}`, `  ${record}`].map(printable).join('\n')}\n`;
  },
  json: (letter: DeadLetter, before: number) => `${before === 0 ? '[' : ','}\n${jsonOf(letter)}`,
  ndjson: (letter: DeadLetter) => `${jsonOf(letter)}\n`,
  raw: ({ raw }: DeadLetter) => Buffer.concat([raw, Buffer.from('\n')]),
};

export async function printDeadLetters(location: string, { format }: { format: keyof typeof FORMATS }): Promise<void> {
  let count = 0;
  await withStore(location, async ({ storage, log }) => {
    for await (const letter of readDeadLetters(storage, log.positionsUnder(DEAD_LETTERS_PREFIX)))
      await print(FORMATS[format](letter, count++));
  });
  if (format === 'json') await print(count === 0 ? '[]\n' : '\n]\n');
  if (format === 'table') tell(`${counted(count, 'dead letter')}.`);
}
