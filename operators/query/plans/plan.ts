import type { Session } from '../../../connectors/duckdb/engine.js';
import type { WholeResult } from '../../../connectors/duckdb/results.js';
import type { PageSource, ScanWriter } from '../../../connectors/pages/page-source.js';
import type { Route } from '../route.js';

/** One way to answer a statement. A plan is plain data, which is settled before any page is read. */
export interface Plan {
  /** The name of its kind, which `explain` and `stats` show. */
  readonly kind: string;
  /** What the plan does, as a sentence for `explain`. */
  readonly description: string;
}

export interface PlanKind<KindOfPlan extends Plan = Plan> {
  readonly name: string;
  /** Returns undefined if this kind cannot answer the statement. It must do no I/O. */
  plan(route: Route, settings: PlanSettings): KindOfPlan | undefined;
  /**
   * Returns the result itself, or SQL for DuckDB to run on the attempt's session. If the plan turns out not to pay, it
   * returns undefined, and the next plan is run.
   */
  run(plan: KindOfPlan, attempt: Attempt): Promise<WholeResult | string | undefined>;
}

export interface PlanSettings {
  /** The plans that are tried first. A later plan runs only if all of these have given up. */
  readonly earlier: readonly Plan[];
  /** Whether the process runs only this statement. */
  readonly isOneOff: boolean;
  readonly mayRewriteFiles: boolean;
}

/** What a running plan works with. */
export interface Attempt {
  readonly route: Route;
  readonly session: Session;
  readonly source: PageSource;
  readonly signal: AbortSignal | undefined;
  /** Makes the pages that pruning left readable until the statement ends, fetching any that are remote. */
  openPages(): Promise<ScanWriter>;
}
