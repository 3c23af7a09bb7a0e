const DAY_MS = 86_400_000;

/** Formats a time in UTC. With `spanMs`, it keeps only the parts that suit an axis of that length. */
export function timeText(ms: number | null, spanMs?: number): string {
  if (ms === null) return 'unknown';
  const text = new Date(ms).toISOString().slice(0, -5).replace('T', ' ');
  if (spanMs === undefined) return text;
  if (spanMs > 14 * DAY_MS) return text.slice(0, -9);
  return spanMs > DAY_MS / 2 ? text.slice(-14, -3) : text.slice(-8);
}
