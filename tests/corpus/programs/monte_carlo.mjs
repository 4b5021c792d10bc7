import { parseArgs } from "node:util";
import { pmap } from "allcores";
import seedrandom from "seedrandom";

const { values } = parseArgs({ options: { throws: { type: "string", default: "2000" } } });
const throws = Number(values.throws);

function estimatePi(seed) {
  const random = seedrandom(seed);
  let hits = 0;
  for (let i = 0; i < throws; i++) if (random() ** 2 + random() ** 2 < 1) hits++;
  return (4 * hits) / throws;
}

console.log(await pmap(estimatePi, ["a", "b", "c"]));
