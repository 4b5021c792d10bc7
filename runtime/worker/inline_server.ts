import type { Post } from "../../src/protocol/channel.ts";
import type { FromWorker } from "../../src/protocol/messages.ts";
import { WorkerServer } from "../../src/worker/serve.ts";
import { createWorkerHost } from "./host.ts";

/** A worker's loop for the calling thread. It is a file of its own so that only the inline backend's users load it. */
export function createInlineServer(post: Post<FromWorker>): WorkerServer {
  return new WorkerServer(post, createWorkerHost(false));
}
