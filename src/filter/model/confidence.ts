/** ln(1 / δ), where δ = 2.5% is the chance that the true rate lies beyond one end of the interval. */
const LOG_INVERSE_FAILURE = Math.log(1 / 0.025);

/**
 * The 95% confidence interval of a rate measured on `sampleCount` independent queries. Each end is the tighter of two
 * bounds: Hoeffding's, which suits large rates, and Chernoff's, which suits small ones.
 */
export function confidenceInterval(rate: number, sampleCount: number): [low: number, high: number] {
  if (sampleCount === 0) return [0, 1];
  const slack = LOG_INVERSE_FAILURE / sampleCount;
  const hoeffding = Math.sqrt(slack / 2);
  const below = Math.sqrt(slack ** 2 / 4 + 2 * slack * rate) - slack / 2;
  const above = Math.sqrt(slack ** 2 + 2 * slack * rate) + slack;
  return [Math.max(0, rate - Math.min(hoeffding, below)), Math.min(1, rate + Math.min(hoeffding, above))];
}
