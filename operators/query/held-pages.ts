/** Keeps a statement's pages in the disk cache while it runs. DuckDB opens each file only when the scan reaches it. */
import type { Session } from '../../connectors/duckdb/engine.js';
import type { Hold } from '../../src/storage.js';
import type { Store } from '../store.js';
import type { Route } from './route.js';

const holds = new WeakMap<Session | Route, AbortController>();
/** The last resort, for a session that is thrown away without being cleared up. */
const abandoned = new FinalizationRegistry<AbortController>((hold) => hold.abort());

export function holdPages({ storage, lake }: Store, session: Session, route: Route): Hold | undefined {
  if (!(lake?.files ?? storage).isRemote) return undefined;
  releasePages(session);
  const hold = new AbortController();
  holds.set(session, hold).set(route, hold);
  abandoned.register(session, hold, hold);
  return { byteCount: route.pages.reduce((sum, { byteCount }) => sum + byteCount, 0), until: hold.signal };
}

/** Ends the hold of a statement, known by either its session or its route. */
export function releasePages(owner: Session | Route): void {
  const hold = holds.get(owner);
  if (!hold) return;
  abandoned.unregister(hold);
  hold.abort();
}
