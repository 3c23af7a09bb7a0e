#!/usr/bin/env node
// `serve` needs a thread of Node's pool for each running query, and `consume` some for its upkeep. Node fixes the
// pool's size on first use, and loading an ES module is such a use, so this file is CommonJS. Windows ignores the
// change.
if (['serve', 'consume'].includes(process.argv[2]) && process.platform !== 'win32')
  process.env.UV_THREADPOOL_SIZE ??= '24';
// From Node 22 on, this keeps the compiled command for its next run.
require('node:module').enableCompileCache?.();
// The bundle of ./bin.js, which the build makes after the compiler has run.
const BUNDLE = '../command/bin.js';
import(BUNDLE);
