// Just enough SVG for the charts. The background is painted so that they read on dark pages too.
export const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7'];
export const GREY = '#6b7280';
export const GRID = '#e5e7eb';

export type Scale = (value: number) => number;

export function linearScale(min: number, max: number, from: number, to: number): Scale {
  return (value) => from + ((value - min) / (max - min)) * (to - from);
}

/** Values below `min` are drawn at it. */
export function logScale(min: number, max: number, from: number, to: number): Scale {
  const linear = linearScale(Math.log(min), Math.log(max), from, to);
  return (value) => linear(Math.log(Math.max(min, value)));
}

export function svg(width: number, height: number, title: string, parts: readonly string[]): string {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" role="img">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="16" y="26" font-size="15" font-weight="bold" fill="#111827">${title}</text>`,
    ...parts,
    '</svg>\n',
  ].join('\n');
}

export function text(x: number, y: number, content: string, anchor: 'start' | 'middle' | 'end' = 'start'): string {
  return `<text x="${round(x)}" y="${round(y)}" text-anchor="${anchor}" fill="#111827">${content}</text>`;
}

export function line(points: readonly (readonly [x: number, y: number])[], colour: string, width = 1): string {
  const path = points.map(([x, y]) => `${round(x)},${round(y)}`).join(' ');
  return `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="${width}"/>`;
}

export function dot(x: number, y: number, radius: number, colour: string): string {
  return `<circle cx="${round(x)}" cy="${round(y)}" r="${radius}" fill="${colour}"/>`;
}

export function legend(x: number, y: number, colour: string, label: string): string {
  return dot(x, y - 4, 5, colour) + text(x + 10, y, label);
}

function round(value: number): number {
  return Math.round(10 * value) / 10;
}
