/** Formats counts, sizes and shares. The CLI uses these too, but the browser can load only this folder. */

/** Adds thousands separators. `toLocaleString` would take 20 ms to load its tables. */
export function grouped(count: number): string {
  return String(Math.round(count)).replaceAll(/\B(?=(\d{3})+$)/g, ',');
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
