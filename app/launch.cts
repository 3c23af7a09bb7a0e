#!/usr/bin/env node
// Node fixes the size of its thread pool on first use, and loading an ES module is such a use. Hence this CommonJS
// file: `serve` needs a thread for each running query, and `consume` some for its upkeep. On Windows the pool would not see the change.
if (['serve', 'consume'].includes(process.argv[2]) && process.platform !== 'win32')
  process.env.UV_THREADPOOL_SIZE ??= '24';
// From Node 22 on, this keeps the compiled command for its next run.
require('node:module').enableCompileCache?.();
// The bundle of ./bin.js, which the build makes after the compiler has run.
const BUNDLE = '../command/bin.js';
import(BUNDLE);
