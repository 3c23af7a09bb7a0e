// Writes the JSON Schema of a table definition, which editors use. A test fails while it is out of date.
import { writeFileSync } from 'node:fs';
import { tableJsonSchema } from '../dist/schemas/table-definition.js';

writeFileSync('schemas/table.schema.json', `${JSON.stringify(tableJsonSchema(), null, 2)}\n`);
