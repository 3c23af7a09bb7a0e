import { openStore, storeAt, type TableOptions } from '../../operators/store.js';
import { OpenTable } from '../open-table.js';
import { tell } from './terminal.js';

export function onWarning(message: string): void {
  tell(`proteus: warning: ${message}`);
}

export async function withTable<Result>(
  location: string,
  task: (table: OpenTable) => Promise<Result>,
  options?: TableOptions,
): Promise<Result> {
  const store = await storeAt(location, { ...options, onWarning }, (site) => {
    site.engine.startEarly();
    return openStore(site);
  });
  const table = new OpenTable(store);
  return task(table).finally(() => table.close());
}
