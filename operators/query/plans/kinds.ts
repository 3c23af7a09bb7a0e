import type { WholeResult } from '../../../connectors/duckdb/results.js';
import type { PageSource } from '../../../connectors/pages/page-source.js';
import type { Route, RouteOptions } from '../route.js';
import { LOOKUP } from './lookup.js';
import type { Attempt, Plan, PlanKind } from './plan.js';
import { SCAN } from './scan.js';

/** The kinds of plan, fastest first. The last can answer any statement. */
const PLAN_KINDS: readonly PlanKind[] = [LOOKUP, SCAN];

/** Yields the plans to try, in order. Each is the fallback of the one before it, and is made only if it is asked for. */
export function* choosePlans(route: Route, { mayRewriteFiles }: PageSource, options: RouteOptions): Generator<Plan> {
  let earlier: readonly Plan[] = [];
  for (const kind of PLAN_KINDS) {
    const plan = kind.plan(route, { earlier, isOneOff: options.isOneOff ?? false, mayRewriteFiles });
    if (!plan) continue;
    yield plan;
    earlier = [...earlier, plan];
  }
}

/** Runs the plans until one of them answers, and returns that one with its outcome. */
export async function runPlans(plans: Iterable<Plan>, attempt: Attempt): Promise<[Plan, WholeResult | string]> {
  for (const plan of plans) {
    const outcome = await PLAN_KINDS.find(({ name }) => name === plan.kind)?.run(plan, attempt);
    if (outcome !== undefined) return [plan, outcome];
  }
  throw new Error('No plan answered the statement.');
}
