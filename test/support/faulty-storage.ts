import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ProteusError } from '../../src/errors.js';

const WRITES = ['create', 'replace', 'publish', 'delete'];

/**
 * Wraps a local storage so that the machine "dies" at its nth write: just before it, or just after it with the reply
 * lost. Every later call fails. `cutPower` then loses or garbles whatever was not written durably.
 */
export function dyingAt(storage, fatalWrite, isReplyLost) {
  const state = { writes: 0, isDead: false };
  const fragile = [];
  const die = () => {
    state.isDead = true;
    throw new ProteusError('STORAGE_FAILED', 'The machine died.');
  };
  const wrapped = new Proxy(storage, {
    get(target, name) {
      if (typeof target[name] !== 'function' || name === 'walk') return target[name];
      return async (...parameters) => {
        const isFatal = WRITES.includes(name) && ++state.writes === fatalWrite;
        if (state.isDead || (isFatal && !isReplyLost)) die();
        if (name === 'replace') fragile.push(join(storage.location, parameters[0]));
        const result = await target[name](...parameters);
        return isFatal ? die() : result;
      };
    },
  });
  const cutPower = () => {
    for (const [at, path] of fragile.entries()) {
      rmSync(path, { force: true });
      if (at % 3 === 1) writeFileSync(path, Buffer.alloc(at % 2 === 0 ? 0 : 200));
    }
  };
  return { storage: wrapped, state, cutPower };
}
