import { floorDivide } from '../integers.js';
import { timestampText } from './format.js';

/** A Date that keeps the microseconds which a plain one would drop. They show in `toISOString` and in JSON. */
class PreciseDate extends Date {
  readonly #micros: bigint;

  constructor(micros: bigint) {
    super(Number(floorDivide(micros, 1000n)));
    this.#micros = micros - floorDivide(micros, 1000n) * 1000n;
  }

  get epochMicroseconds(): bigint {
    return BigInt(this.getTime()) * 1000n + this.#micros;
  }

  override toISOString(): string {
    return timestampText(this.epochMicroseconds);
  }
}

/** Converts microseconds since 1970. The Date is invalid if the time is beyond JavaScript's range. */
export function dateOfMicros(micros: bigint): Date {
  return micros % 1000n === 0n ? new Date(Number(micros / 1000n)) : new PreciseDate(micros);
}

export function microsOfDate(date: Date): bigint {
  return date instanceof PreciseDate ? date.epochMicroseconds : BigInt(date.getTime()) * 1000n;
}
