/** Works out which rows each reference to the table needs. DuckDB evaluates constants such as `now()` for that. */
import { evaluate } from '../../connectors/duckdb/constants.js';
import type { Session } from '../../connectors/duckdb/engine.js';
import type { BoundParameters } from '../../connectors/duckdb/parameters.js';
import {
  type ConditionContext,
  conditionOfReference,
  type ReferenceCondition,
} from '../../src/pruning/reference-condition.js';
import type { Reference } from '../../src/sql/references.js';

/** Evaluation takes rounds, because a constant's type may call for a cast, and a failure restarts the work. */
const EVALUATION_ROUNDS_MAX = 12;
/** The most statements spent on finding out which constants of a failed batch are to blame. */
const TRIALS_MAX = 64;

/**
 * If constants were evaluated, the session is left in a transaction, and the statement must run in it: `now()` is the
 * start of the transaction, so the scan then sees the value that the pruning saw.
 */
export async function findConditions(
  references: readonly Reference[],
  context: ConditionContext,
  session: Session,
  parameters: BoundParameters,
): Promise<ReferenceCondition[]> {
  const { constants } = context;
  for (let round = 0; ; round++) {
    const conditions = references.map((reference) => conditionOfReference(reference, context));
    const { wanted } = constants;
    if (wanted.length === 0 || round === EVALUATION_ROUNDS_MAX) return conditions;
    if (!session.isDirty) await session.runTemporarily('');
    const values = await evaluate(session, wanted, parameters).catch(() => undefined);
    if (values) constants.supply(values);
    else {
      // A failing constant does not fail the statement, which may never evaluate it. But the error may have aborted the
      // transaction, and the next one has another `now()`, so all values so far are dropped.
      await session.clearUp();
      constants.restartWithout(await findFailing(session, wanted, parameters));
    }
  }
}

/** Bisects a batch that has failed. The parts that are still in doubt after the last trial count as failing. */
async function findFailing(session: Session, batch: readonly string[], parameters: BoundParameters): Promise<string[]> {
  let trialsLeft = TRIALS_MAX;
  const search = async (failed: readonly string[]): Promise<string[]> => {
    if (failed.length === 1 || trialsLeft <= 0) return [...failed];
    const found: string[][] = [];
    for (const half of [failed.slice(0, failed.length >> 1), failed.slice(failed.length >> 1)]) {
      trialsLeft--;
      const values = await evaluate(session, half, parameters).catch(() => undefined);
      if (!values) found.push(await search(half));
    }
    return found.flat();
  };
  return search(batch);
}
