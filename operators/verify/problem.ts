export interface Problem {
  /** The file, as a path below the table. */
  readonly path: string;
  readonly message: string;
  /** Whether what is wrong can be derived again from the rest of the table. */
  readonly isRepairable: boolean;
  readonly isRepaired: boolean;
}

/** A problem that has been found, with the means to repair it if there are any. */
export interface Finding {
  readonly path: string;
  readonly message: string;
  readonly repair?: () => Promise<unknown>;
}
