import { quoteFile, quoteText } from '../../src/sql/quoting.js';
import { SESSION_SETTINGS } from './connection.js';
import { Engine } from './engine.js';

/**
 * A DuckDB that can open no file outside one folder, loads no extension, never spills, and whose settings are fixed.
 * DuckDB has no way to allow reading alone, or only some of a folder's files: `vetStatement` enforces those.
 */
export function lockedEngine(folder: string, memoryBytes: number): Engine {
  return new Engine({
    settings: {
      memory_limit: `${memoryBytes}B`,
      temp_directory: '',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      allow_persistent_secrets: 'false',
    },
    // A scan names its files as patterns, and DuckDB checks both the pattern and the file that it finds.
    setUpSql: `
      SET allowed_directories = [${quoteText(folder)}, ${quoteFile(folder)}];
      SET allowed_configs = [${Object.keys(SESSION_SETTINGS).map(quoteText)}];
      SET enable_external_access = false;
      SET lock_configuration = true`,
  });
}
