import { workerData } from "node:worker_threads";
import { ThreadWorker } from "poolifier";
import { taskNamed } from "../tasks.ts";

export default new ThreadWorker(taskNamed(workerData));
