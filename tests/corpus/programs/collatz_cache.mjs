import { pmap } from "allcores";
import { maxBy, range } from "lodash-es";

const cache = new Map([[1, 1]]);

function chainLength(n) {
  if (!cache.has(n)) cache.set(n, 1 + chainLength(n % 2 ? 3 * n + 1 : n / 2));
  return cache.get(n);
}

const longestIn = (start) => maxBy(range(start, start + 100), chainLength);

console.log(await pmap(longestIn, [1, 101, 201]));
