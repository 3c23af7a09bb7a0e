/** A seeded generator (sfc32), so that a run can be repeated. */
export class Random {
  private a = 0;
  private b: number;
  private c = 0;
  private counter = 1;

  constructor(seed: number) {
    this.b = seed | 0;
    for (let round = 0; round < 16; round++) this.uint32();
  }

  uint32(): number {
    const result = (this.a + this.b + this.counter++) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result >>> 0;
  }

  uint64(): bigint {
    return (BigInt(this.uint32()) << 32n) | BigInt(this.uint32());
  }

  /** A uniform number strictly between 0 and 1. */
  fraction(): number {
    return ((this.uint32() >>> 12) * 2 ** 32 + this.uint32() + 0.5) / 2 ** 52;
  }

  /** A uniform integer from `min` to `max`, both included. */
  integer(min: number, max: number): number {
    return min + Math.floor(this.fraction() * (max - min + 1));
  }

  exponential(mean: number): number {
    return -mean * Math.log(this.fraction());
  }

  normal(): number {
    return Math.sqrt(this.exponential(2)) * Math.sin(2 * Math.PI * this.fraction());
  }
}
