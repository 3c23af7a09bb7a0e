import { damaged } from '../../errors.js';
import { type ByteReader, type ByteWriter, paddedLength } from '../../format/bytes.js';
import { keepShape } from '../../keep-shape.js';
import type { Bounds } from '../keys/bounds.js';
import type { Dictionary } from '../keys/dictionary.js';
import { type Budget, CODE_BITS_MAX, type FittedCode, type OrderCode, type Span } from './order-code.js';

const KNOT_BYTES = 16;
const KNOTS_MAX = 256;
const KNOTS_BUDGET_SHARE = 0.04;
/** Values that average at most this many strides apart keep their even spacing, so that the filter can be exact. */
const DENSE_STEPS_PER_VALUE = 16;

/**
 * Maps big-endian numbers of one width to evenly spread integers (*codes*), in order. A value's *step* is its distance
 * from the least value, divided by the common stride. A piecewise linear function, whose corners are called *knots*,
 * maps steps to codes. One line serves uniform values, and outliers or skew get more.
 */
export class NumberCode implements OrderCode {
  readonly kind = 'number';
  readonly size: number;
  private readonly base: Uint8Array;
  private readonly stride: number;
  private readonly knotSteps: Float64Array;
  private readonly knotCodes: Float64Array;

  private constructor(base: Uint8Array, stride: number, knotSteps: Float64Array, knotCodes: Float64Array) {
    keepShape(this);
    this.base = base;
    this.stride = stride;
    this.knotSteps = knotSteps;
    this.knotCodes = knotCodes;
    this.size = knotCodes[knotCodes.length - 1] + 1;
  }

  static fit(dictionary: Dictionary, budget: Budget): FittedCode {
    const { bytes, starts, count } = dictionary;
    const base = new Uint8Array(dictionary.value(0));
    const shared = count > 1 ? dictionary.commonBytes(0, count - 1) : 0;
    const steps = new Float64Array(count);
    for (let rank = 0; rank < count; rank++) steps[rank] = distance(bytes, starts[rank], base, shared);
    const stride = commonStride(steps);
    if (stride > 1) for (let rank = 0; rank < count; rank++) steps[rank] /= stride;

    const span = steps[count - 1];
    const knotsMax = Math.min(KNOTS_MAX, (KNOTS_BUDGET_SHARE * budget.bytes) / KNOT_BYTES + 4);
    const knots = chooseKnots(steps, span <= DENSE_STEPS_PER_VALUE * count ? 2 : knotsMax);
    const isIdentity = knots.length === 2 && span < 2 ** CODE_BITS_MAX;
    const codesPerRank = Math.floor(2 ** CODE_BITS_MAX / count);
    const knotSteps = Float64Array.from(knots, (rank) => steps[rank]);
    const knotCodes = isIdentity ? knotSteps : Float64Array.from(knots, (rank) => rank * codesPerRank);
    const code = new NumberCode(base, stride, knotSteps, knotCodes);
    if (!isIdentity) for (let rank = 0; rank < count; rank++) steps[rank] = code.codeOf(steps[rank]);
    return { code, codes: steps };
  }

  static read(reader: ByteReader, width: number): NumberCode {
    const base = reader.bytes(width);
    const stride = reader.float64();
    const length = reader.uint32(KNOTS_MAX);
    const knotSteps = Float64Array.from({ length }, () => reader.float64());
    const knotCodes = Float64Array.from({ length }, () => reader.float64());
    if (length < 2 || !(stride >= 1)) throw damaged('a number code has no line or no stride');
    return new NumberCode(base, stride, knotSteps, knotCodes);
  }

  write(writer: ByteWriter): void {
    writer.bytes(this.base);
    writer.float64(this.stride);
    writer.uint32(this.knotSteps.length);
    for (const value of [...this.knotSteps, ...this.knotCodes]) writer.float64(value);
  }

  get byteLength(): number {
    return paddedLength(this.base.length) + 12 + KNOT_BYTES * this.knotSteps.length;
  }

  cover({ lo, hi }: Bounds, span: Span): void {
    const first = Math.max(0, Math.ceil(distance(lo, 0, this.base, 0) / this.stride));
    const last = Math.floor(distance(hi, 0, this.base, 0) / this.stride);
    const isEmpty = first > last || first > this.knotSteps[this.knotSteps.length - 1];
    span.lowest = isEmpty ? 0 : this.codeOf(first);
    span.highest = isEmpty ? -1 : this.codeOf(last);
  }

  /** Interpolates a step's code. Each operation rounds the same way on every machine, and none reverses the order. */
  private codeOf(steps: number): number {
    const { knotSteps, knotCodes } = this;
    let left = 0;
    let right = knotSteps.length - 1;
    if (steps >= knotSteps[right]) return knotCodes[right];
    while (right - left > 1) {
      const middle = (left + right) >>> 1;
      if (knotSteps[middle] <= steps) left = middle;
      else right = middle;
    }
    const slope = (knotCodes[right] - knotCodes[left]) / (knotSteps[right] - knotSteps[left]);
    return Math.min(knotCodes[right], knotCodes[left] + Math.floor((steps - knotSteps[left]) * slope));
  }
}

const digits = new Int32Array(256);

/**
 * The number at `start` minus `base`, or -1 if it is less. Their first `shared` bytes are known to be equal. It
 * subtracts exactly and only then rounds, so wide numbers that lie close together lose nothing.
 */
function distance(bytes: Uint8Array, start: number, base: Uint8Array, shared: number): number {
  let first = shared;
  while (first < base.length && bytes[start + first] === base[first]) first++;
  let borrow = 0;
  for (let at = base.length - 1; at >= first; at--) {
    const digit = bytes[start + at] - base[at] + borrow;
    digits[at] = digit & 0xff;
    borrow = digit >> 8;
  }
  if (borrow !== 0) return -1;
  let sum = 0;
  for (let at = first; at < base.length; at++) sum = sum * 256 + digits[at];
  return sum;
}

/** The greatest common divisor of the rising `distances`, or 1 if they are too large to be exact. */
function commonStride(distances: Float64Array): number {
  if (distances.length < 2 || distances[distances.length - 1] > Number.MAX_SAFE_INTEGER) return 1;
  let stride = distances[1];
  for (let rank = 2; rank < distances.length && stride > 1; rank++) {
    if (Math.floor(distances[rank] / stride) * stride === distances[rank]) continue;
    for (let rest = distances[rank] % stride; rest > 0; ) [stride, rest] = [rest, stride % rest];
  }
  return stride;
}

/** Chooses the ranks of the knots greedily: each goes where the lines so far are furthest from the true ranks. */
function chooseKnots(steps: Float64Array, knotsMax: number): number[] {
  if (knotsMax < 3) return [0, steps.length - 1];
  const lines = [lineBetween(steps, 0, steps.length - 1)];
  while (lines.length + 2 <= knotsMax) {
    const worst = lines.reduce((best, line, index) => (line.error > lines[best].error ? index : best), 0);
    const { from, to, bend, error } = lines[worst];
    if (error === 0) break;
    lines.splice(worst, 1, lineBetween(steps, from, bend), lineBetween(steps, bend, to));
  }
  return [0, ...lines.map((line) => line.to)];
}

function lineBetween(steps: Float64Array, from: number, to: number) {
  const slope = (to - from) / (steps[to] - steps[from]);
  let bend = from;
  let error = 0;
  for (let rank = from + 1; rank < to; rank++) {
    const distanceInRanks = Math.abs((steps[rank] - steps[from]) * slope - (rank - from));
    if (distanceInRanks > error) {
      error = distanceInRanks;
      bend = rank;
    }
  }
  // Uniform random values stray about this far from a line by chance, so a knot there would only overfit.
  const isChance = error < Math.max((to - from) / 16, 2 * Math.sqrt(to - from));
  return { from, to, bend, error: isChance ? 0 : error };
}
