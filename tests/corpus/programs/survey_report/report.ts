import { mean, quantile } from "simple-statistics";

export const PROMOTER = 9;
const percent = new Intl.NumberFormat("en", { style: "percent" });

export function summarize(scores: number[]) {
  const promoters = scores.filter((score) => score >= PROMOTER).length / scores.length;
  return { mean: mean(scores), upper: quantile(scores, 0.75), promoters: percent.format(promoters) };
}
