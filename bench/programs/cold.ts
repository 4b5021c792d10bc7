// A whole script: import a contestant, map four items, end.

import process from "node:process";
import { startContestant } from "../contestants/roster.ts";

const [name, workers] = process.argv.slice(2);
const contestant = await startContestant(name, { task: "double", workers: Number(workers), cold: true });
const results = await contestant.map([0, 1, 2, 3]);
contestant.close?.();
if (results.join() !== "1,3,5,7") throw new Error(`Wrong result: ${results.join()}`);
