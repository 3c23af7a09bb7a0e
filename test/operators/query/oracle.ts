import { bindParameters, typeParameters } from '../../../connectors/duckdb/parameters.js';
import { resultSchemaOf, rowObjects } from '../../../connectors/duckdb/results.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { COLUMNS, valueSql } from './random-tables.js';

/** The same rows in an in-memory table, with the optimizer off: DuckDB's own pushdown has given wrong answers. */
export async function oracleFor(rows, timeZone) {
  const connection = await plainDuckDb(timeZone);
  const names = Object.keys(COLUMNS);
  await connection.run(`CREATE TABLE events (n BIGINT, ${names.map((name) => `${name} ${COLUMNS[name][1]}`)})`);
  await connection.run(
    `INSERT INTO events VALUES ${rows.map((row) => `(${row.n}, ${names.map((name) => valueSql(name, row[name]))})`)}`,
  );
  return oracleOn(connection);
}

/** Runs statements with the optimizer off, after applying `onlyInOracle` and `notInOracle`. */
export async function oracleOn(connection) {
  await connection.run('PRAGMA disable_optimizer');
  return async (sql, params) => {
    const statement = await connection.prepare(sql.replaceAll(/\/\*\+(.*?)\*\/|\/\*\(\*\/.*?\/\*\)\*\//g, '$1'));
    bindParameters(statement, typeParameters(params));
    const result = await statement.run();
    const schema = resultSchemaOf(result);
    return { columns: schema.columns, rows: rowObjects(await result.fetchAllChunks(), schema) };
  };
}
