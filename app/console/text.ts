export function grouped(count: number): string {
  return count.toLocaleString('en');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${' kMGT'[power]}B`;
}

export function percentText(share: number | undefined): string {
  if (share === undefined) return '–';
  return share > 0 && share < 1e-5 ? '<0.001%' : `${Number((100 * share).toPrecision(2))}%`;
}

const DAY_MS = 86_400_000;

/** In UTC, and only as finely as suits an axis of this span. */
export function timeText(ms: number | null, spanMs?: number): string {
  if (ms === null) return 'unknown';
  const text = new Date(ms).toISOString().slice(0, -5).replace('T', ' ');
  if (spanMs === undefined) return text;
  if (spanMs > 14 * DAY_MS) return text.slice(0, -9);
  return spanMs > DAY_MS / 2 ? text.slice(-14, -3) : text.slice(-8);
}
