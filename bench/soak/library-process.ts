// Runs the library in a process of its own, so that nothing else counts towards its memory.
//   churn TABLE ROUNDS SEED   prints its memory after each round, as JSON
//   stream TABLE SQL          writes the result to standard output as an Arrow stream, as fast as that is read
import { once } from 'node:events';
import { openTable } from '../../app/index.js';
import { IpcWriter } from '../../connectors/arrow/ipc-writer.js';
import { churn, type Subject } from './churn.js';

const [task, location, ...rest] = process.argv.slice(2);
const table = await openTable(location);

if (task === 'churn') {
  let readCount = 0;
  const subject: Subject = {
    append: (rows) => table.append(rows),
    async read(sql) {
      if (readCount++ % 2 === 0) return (await table.query(sql)).rows.length;
      let rowCount = 0;
      for await (const { numRows } of table.stream(sql)) rowCount += numRows;
      return rowCount;
    },
    residentBytes: async () => process.memoryUsage.rss(),
  };
  console.log(JSON.stringify(await churn(subject, table, Number(rest[0]), Number(rest[1]))));
} else {
  let writer: IpcWriter | undefined;
  for await (const batch of table.stream(rest[0])) {
    writer ??= new IpcWriter(batch.schema);
    if (!process.stdout.write(writer.write(batch))) await once(process.stdout, 'drain');
  }
}
await table.close();
