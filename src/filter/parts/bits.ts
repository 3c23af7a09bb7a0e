// Bit operations on words and arrays of words. Bit i of an array is bit i % 32 of word i / 32, for i below 2^32.

export function wordsFor(bitCount: number): number {
  return Math.ceil(bitCount / 32);
}

export function getBit(words: Uint32Array, bitIndex: number): boolean {
  return ((words[bitIndex >>> 5] >>> (bitIndex & 31)) & 1) === 1;
}

export function setBit(words: Uint32Array, bitIndex: number): void {
  words[bitIndex >>> 5] |= 1 << (bitIndex & 31);
}

/** Reads a field of 0 to 32 bits. */
export function readBits(words: Uint32Array, bitIndex: number, width: number): number {
  if (width === 0) return 0;
  const index = bitIndex >>> 5;
  const offset = bitIndex & 31;
  let bits = words[index] >>> offset;
  if (offset + width > 32) bits |= words[index + 1] << (32 - offset);
  return (bits & (-1 >>> (32 - width))) >>> 0;
}

/** Writes the low `width` bits of `value`, 0 to 32 of them, over bits that are still zero. */
export function writeBits(words: Uint32Array, bitIndex: number, width: number, value: number): void {
  if (width === 0) return;
  const index = bitIndex >>> 5;
  const offset = bitIndex & 31;
  const bits = value & (-1 >>> (32 - width));
  words[index] |= bits << offset;
  if (offset + width > 32) words[index + 1] |= bits >>> (32 - offset);
}

export function countOnes(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** Returns 1 if an odd number of bits is set, and otherwise 0. */
export function parity(word: number): number {
  const pairs = word ^ (word >>> 1);
  return (Math.imul((pairs ^ (pairs >>> 2)) & 0x11111111, 0x11111111) >>> 28) & 1;
}

/** The parities of four words, as bits 0 to 3. Folding a word in half frees bits, so the four share later steps. */
export function fourParities(a: number, b: number, c: number, d: number): number {
  const ab = ((a ^ (a >>> 1)) & 0x55555555) | ((b ^ (b << 1)) & ~0x55555555);
  const cd = ((c ^ (c >>> 1)) & 0x55555555) | ((d ^ (d << 1)) & ~0x55555555);
  let nibbles = ((ab ^ (ab >>> 2)) & 0x33333333) | ((cd ^ (cd << 2)) & ~0x33333333);
  nibbles ^= nibbles >>> 16;
  nibbles ^= nibbles >>> 8;
  return (nibbles ^ (nibbles >>> 4)) & 15;
}

/** The index of the lowest set bit, or -1 for zero. */
export function lowestOne(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** A lookup table of `selectInWord` for every byte and every rank from 0 to 7. */
const SELECT_IN_BYTE = Uint8Array.from({ length: 256 * 8 }, (_, entry) => {
  let byte = entry >>> 3;
  for (let rank = entry & 7; rank > 0; rank--) byte &= byte - 1;
  return lowestOne(byte);
});

/** The index of the set bit that has `rank` set bits below it, computed without branches. */
export function selectInWord(word: number, rank: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  const onesUpToByte = Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101);
  const bytesPassed = (((Math.imul(rank, 0x01010101) | 0x80808080) - onesUpToByte) >>> 7) & 0x01010101;
  const shift = (Math.imul(bytesPassed, 0x08080808) >>> 24) & 31;
  const rankInByte = (rank - ((onesUpToByte << 8) >>> shift)) & 7;
  return shift + SELECT_IN_BYTE[(((word >>> shift) & 0xff) << 3) | rankInByte];
}
