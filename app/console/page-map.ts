/** Draws a square for each page, in columns from oldest to newest. It uses a canvas, as there may be thousands. */
import type { PageMapResponse } from '../server/api.js';
import { counted, grouped } from './amounts.js';
import { byId, fill, html } from './dom.js';
import { timeText } from './time-text.js';

type Pages = PageMapResponse['pages'];

const FATES = { minmax: 'skipped by min/max', filter: 'skipped by filter', scanned: 'scanned' } as const;

/** Sizes in CSS pixels. Squares shrink to `STEP_MIN` to keep the map near `HEIGHT`, and then the map grows. */
const HEIGHT = 120;
const STEP_MIN = 5;
const STEP_MAX = 28;
const HEIGHT_MAX = 600;
const AXIS_HEIGHT = 22;
const LABEL_GAP = 130;

export class PageMap {
  private readonly canvas = byId('map', HTMLCanvasElement);
  private pages: Pages = [];
  private isRouted = false;
  private width = 0;
  private step = STEP_MAX;
  private rowCount = 1;

  constructor() {
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.draw()).observe(this.canvas);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.draw());
    this.canvas.addEventListener('pointermove', (event) => this.point(event));
    this.canvas.addEventListener('pointerleave', () => fill('pointed'));
  }

  /** Draws the pages. `isRouted` is false if no statement has run, and the legend then has no counts. */
  show(pages: Pages, isRouted: boolean): void {
    [this.pages, this.isRouted] = [pages, isRouted];
    const counts = Object.entries(FATES).map(([fate, words]) => ({
      fate,
      words,
      count: grouped(pages.filter((page) => page.fate === fate).length),
    }));
    const legend = counts.map(({ fate, words, count }) =>
      html('li', { class: fate }, html('b', {}, count), ` ${words}`),
    );
    fill(
      'legend',
      ...(isRouted ? legend : [pages.length > 0 ? 'Run a statement to see what it skips.' : 'No pages yet.']),
    );
    this.canvas.ariaLabel = isRouted
      ? counts.map(({ count, words }) => `${count} ${words}`).join(', ')
      : counted(pages.length, 'page');
    this.draw();
  }

  private draw(): void {
    const { canvas, pages } = this;
    const pen = canvas.getContext('2d');
    this.width = canvas.clientWidth;
    if (!pen || this.width === 0) return;
    this.layOut();
    const { step, rowCount } = this;
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round((rowCount * step + AXIS_HEIGHT) * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);

    const style = getComputedStyle(canvas);
    const side = step * (step < 4 ? 1 : 0.86);
    for (const fate of Object.keys(FATES)) {
      pen.fillStyle = style.getPropertyValue(`--${fate}`);
      for (const [at, page] of pages.entries()) {
        if (page.fate !== fate) continue;
        pen.beginPath();
        pen.roundRect(Math.floor(at / rowCount) * step, (at % rowCount) * step, side, side, step / 7);
        pen.fill();
      }
    }
    pen.fillStyle = style.getPropertyValue('--muted');
    pen.font = `11px ${style.fontFamily}`;
    this.drawAxis(pen);
  }

  private layOut(): void {
    const count = Math.max(1, this.pages.length);
    const stepFor = (height: number) => Math.sqrt((this.width * height) / count);
    const wanted = Math.min(STEP_MAX, Math.max(stepFor(HEIGHT), Math.min(STEP_MIN, stepFor(HEIGHT_MAX))));
    this.rowCount = Math.ceil(count / Math.max(1, Math.floor(this.width / wanted)));
    this.step = Math.min(STEP_MAX, this.width / Math.ceil(count / this.rowCount));
  }

  private drawAxis(pen: CanvasRenderingContext2D): void {
    const { pages, step, rowCount } = this;
    const spanMs = (pages.at(-1)?.toMs ?? 0) - (pages[0]?.fromMs ?? 0);
    const top = rowCount * step + 2;
    for (let column = 0; column * rowCount < pages.length; column += Math.ceil(LABEL_GAP / step)) {
      const label = timeText(pages[column * rowCount].fromMs, spanMs);
      if (column * step + pen.measureText(label).width + 5 > this.width) break;
      pen.fillRect(column * step, top, 1, 14);
      pen.fillText(label, column * step + 5, top + 13);
    }
  }

  private point({ offsetX, offsetY }: PointerEvent): void {
    const row = Math.floor(offsetY / this.step);
    const page = row < this.rowCount ? this.pages[Math.floor(offsetX / this.step) * this.rowCount + row] : undefined;
    const facts = page ? [`${timeText(page.fromMs)} to ${timeText(page.toMs)} UTC`, counted(page.rows, 'row')] : [];
    fill('pointed', [...facts, ...(page && this.isRouted ? [FATES[page.fate]] : [])].join(' · '));
  }
}
