import type { Post } from "../../src/protocol/channel.ts";
import type { FromWorker, ToWorker } from "../../src/protocol/messages.ts";

/**
 * The worker's end of a backend's transport. A backend file exports one as `workerEnd`, and the build puts it into the
 * worker's code. It is called once, inside the worker, with the function that takes the caller's messages.
 */
export type WorkerEnd = (receive: (messages: ToWorker[]) => void) => {
  post: Post<FromWorker>;
  /** False for a process of its own. */
  isThread: boolean;
  /** Called once the worker is set up. */
  onReady?(): void;
};
