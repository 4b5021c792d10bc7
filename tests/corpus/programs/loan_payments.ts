import { pmap } from "allcores";
import Decimal from "decimal.js";

const MONTHS_PER_YEAR = 12;
const BASIS_POINTS = 100 * 100;

function monthlyPayment({ principal, rate, years }: { principal: string; rate: number; years: number }): string {
  const monthly = new Decimal(rate).div(BASIS_POINTS).div(MONTHS_PER_YEAR);
  const growth = monthly.plus(1).pow(years * MONTHS_PER_YEAR);
  return monthly.times(principal).times(growth).div(growth.minus(1)).toFixed(2);
}

const loans = [
  { principal: "250000", rate: 425, years: 30 },
  { principal: "9000", rate: 799, years: 4 },
];
console.log(await pmap(monthlyPayment, loans));
