/**
 * Counts the new columns that records need, against `size`, the number that the table can still add. A record gets
 * columns for all of its new fields or for none, so a rejected record uses up none of that number.
 */
export class ColumnRoom {
  private readonly size: number;
  private readonly taken = new Set<string>();
  private readonly asked = new Set<string>();

  constructor(size: number) {
    this.size = size;
  }

  /** How many columns the kept records need. */
  get takenCount(): number {
    return this.taken.size;
  }

  /** Whether the current record has more new fields than the table can still add. */
  get isExceeded(): boolean {
    return this.taken.size + this.asked.size > this.size;
  }

  /** Notes that the current record needs a column of this name. */
  ask(name: string): void {
    if (!this.taken.has(name) && !this.isExceeded) this.asked.add(name);
  }

  finishRecord(isKept: boolean): void {
    if (this.asked.size === 0) return;
    if (isKept) for (const name of this.asked) this.taken.add(name);
    this.asked.clear();
  }
}
