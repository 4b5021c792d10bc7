import { parentPort, workerData } from "node:worker_threads";
import { ticks } from "../fresh/steps.ts";

for (const tick of ticks(workerData)) parentPort?.postMessage(tick);
