import { parentPort, workerData } from "node:worker_threads";
import { expose } from "comlink";
import { taskNamed } from "../tasks.ts";
import { endpointOf } from "./comlink_endpoint.ts";

expose(taskNamed(workerData), endpointOf(parentPort));
