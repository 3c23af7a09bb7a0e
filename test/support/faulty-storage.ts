import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ProteusError } from '../../src/errors.js';

const WRITES = ['create', 'replace', 'publish', 'delete'];

/**
 * Wraps a local storage so that its nth write goes wrong. It either `fails` alone; or the process `dies before` it; or
 * `dies after` it, with the reply lost. Once dead, every write fails until `heal`. `cutPower` loses or garbles whatever
 * was not written durably.
 */
export function faultAt(storage, faultyWrite, fault) {
  let [writes, isDead, isHealed] = [0, false, false];
  const state = {
    hasStruck: false,
    heal() {
      isHealed = true;
    },
  };
  const fragile = new Set();
  const strike = () => {
    state.hasStruck = true;
    isDead = fault !== 'fails';
    throw new ProteusError('STORAGE_FAILED', 'The storage failed.');
  };
  const wrapped = new Proxy(storage, {
    get(target, name) {
      if (!WRITES.includes(name) || isHealed)
        return typeof target[name] === 'function' ? target[name].bind(target) : target[name];
      return async (...parameters) => {
        const isFaulty = ++writes === faultyWrite;
        if (isDead || (isFaulty && fault !== 'dies after')) strike();
        if (name === 'replace') fragile.add(join(storage.location, parameters[0]));
        const result = await target[name](...parameters);
        return isFaulty ? strike() : result;
      };
    },
  });
  const cutPower = () => {
    for (const [at, path] of [...fragile].entries()) {
      rmSync(path, { force: true });
      if (at % 3 > 0) writeFileSync(path, Buffer.alloc(at % 3 === 1 ? 0 : 200));
    }
  };
  return { storage: wrapped, state, cutPower };
}
