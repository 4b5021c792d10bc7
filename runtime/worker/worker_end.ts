import type { Post } from "../../src/protocol/channel.ts";
import type { FromWorker, ToWorker } from "../../src/protocol/messages.ts";

/** What a worker is told as it starts. Plain JSON. A backend may add what its own `workerEnd` needs. */
export interface StartSettings {
  /** The variables that keep their value whatever the caller's environment holds, such as the pool's `env`. */
  fixedEnv?: string[];
  /** The modules to import before the first task. */
  preloads?: string[];
}

/**
 * The worker's end of a backend's transport. A backend file exports one as `workerEnd`, and the build puts it into the
 * worker's code. It is called once, inside the worker, with the function that takes the caller's messages.
 */
export type WorkerEnd<Settings extends StartSettings = StartSettings> = (
  receive: (messages: ToWorker[]) => void,
  settings: Settings,
) => {
  post: Post<FromWorker>;
  /** False for a process of its own. */
  isThread: boolean;
  /** Called once the worker is set up. */
  onReady?(): void;
};
