import { rebuild } from '../../../operators/rebuild.js';
import { type Progress, withProgress } from '../progress.js';
import { counted, durationText, grouped, tell } from '../terminal.js';
import { withStore } from '../with-store.js';

export async function rebuildFilters(location: string, { all }: { all?: boolean }): Promise<void> {
  const startedAt = performance.now();
  let progress: Progress = { share: 0, detail: '' };
  const onProgress = (done: number, total: number) => {
    progress = { share: done / total, detail: `${grouped(done)} of ${counted(total, 'page')}` };
  };
  const { filtersRebuilt, filtersTotal } = await withStore(location, (store) =>
    withProgress(
      'rebuilding',
      () => progress,
      () => rebuild(store, { all, onProgress }),
    ),
  );
  tell(
    `Rebuilt ${grouped(filtersRebuilt)} of ${counted(filtersTotal, 'filter')} (${durationText(performance.now() - startedAt)}).`,
  );
}
