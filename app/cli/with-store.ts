import { closeStore, openSite, openStore, type Site, type Store } from '../../operators/store.js';
import { tell } from './terminal.js';

export function siteAt(location: string): Promise<Site> {
  return openSite(location, { onWarning: (message) => tell(`proteus: warning: ${message}`) });
}

export async function withStore<Result>(location: string, task: (store: Store) => Promise<Result>): Promise<Result> {
  const site = await siteAt(location);
  site.engine.startEarly();
  const store = await openStore(site).catch((error) => site.engine.close().then(() => Promise.reject(error)));
  try {
    return await task(store);
  } finally {
    await closeStore(store);
  }
}
