// piscina's worker for real work.
import { workerData } from "node:worker_threads";

const { task } = await import(workerData);

export default (items: string[]): unknown[] => items.map((item) => task(item));
