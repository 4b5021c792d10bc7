import { pmap } from "allcores";
import { round } from "lodash-es";

async function convert(prices, currency) {
  const rate = await lookUpRate(currency);
  return pmap((price) => `${round(price * rate, 2)} ${currency}`, prices);
}

async function lookUpRate(currency) {
  return { EUR: 0.92, JPY: 151.3 }[currency];
}

console.log(await convert([10, 24.99], "EUR"), await convert([10], "JPY"));
