// Chooses how a key part's values map to ordered integers: as numbers or as text. The part's `numberWidth` decides.
import type { ByteReader } from '../../format/bytes.js';
import type { Dictionary } from '../keys/dictionary.js';
import { fitTextCode } from './fit-text-code.js';
import { NumberCode } from './number-code.js';
import type { Budget, FittedCode, OrderCode } from './order-code.js';
import { TextCode } from './text-code.js';

export function fitCode(dictionary: Dictionary, budget: Budget): FittedCode {
  return dictionary.numberWidth > 0 ? NumberCode.fit(dictionary, budget) : fitTextCode(dictionary, budget);
}

export function readCode(reader: ByteReader, numberWidth: number): OrderCode {
  return numberWidth > 0 ? NumberCode.read(reader, numberWidth) : TextCode.read(reader);
}
