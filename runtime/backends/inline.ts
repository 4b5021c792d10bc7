import { currentContext } from "../../src/base/call_context.ts";
import { clock, type StopTimer } from "../../src/base/clock.ts";
import { Flag, type Packet } from "../../src/codec/packet.ts";
import type { FromWorker, ToWorker } from "../../src/protocol/messages.ts";
import type { WorkerServer } from "../../src/worker/serve.ts";
import type { Backend } from "../adapter.ts";

/** Taken at import, outside any request. Tasks run in it, so that none sees the `AsyncLocalStorage` store of another call. */
const outsideAnyCall = currentContext();

/** Buffers that the caller keeps must not be the ones that the task gets. */
function copyKeptBuffers(message: ToWorker): void {
  const { packet } = message as { packet?: Packet };
  if (!packet || packet.flags & Flag.movable) return;
  packet.extras = packet.extras.map((extra) => (extra instanceof ArrayBuffer ? extra.slice(0) : extra));
}

/** The worker's loop on the calling thread. Values are still copied, so a program behaves as it will on threads. */
export const inlineBackend: Backend = {
  name: "inline",
  capabilities: { isolated: false, sharedMemory: true, env: false, cpuIds: false, maxMemoryMb: false },
  start(_, events) {
    let isOver = false;
    const later = (step: () => void): void => clock.defer(() => isOver || step());
    const post = (messages: FromWorker[]): void => later(() => events.messages(messages));
    let server: WorkerServer | undefined;
    /** What was sent while the server was loading. */
    const held: ToWorker[][] = [];
    const deliver = (messages: ToWorker[]): void => later(() => outsideAnyCall(() => server?.receive(messages)));
    import("../worker/inline_server.ts")
      .then(({ createInlineServer }) => {
        server = createInlineServer(post);
        held.splice(0).forEach(deliver);
      })
      .catch((cause) => later(() => events.exit({ exitCode: null, signal: null, cause })));
    // A worker keeps a program alive while it has work, even work that awaits nothing the runtime knows of.
    let release: StopTimer | undefined;
    const keepAlive = (on: boolean): void => {
      release?.();
      release = on ? clock.timer(Infinity, () => {}) : undefined;
    };
    keepAlive(true);
    return {
      send(messages) {
        messages.forEach(copyKeptBuffers);
        if (server) deliver(messages);
        else held.push(messages);
      },
      keepAlive,
      async kill() {
        isOver = true;
        server?.halt();
        keepAlive(false);
      },
    };
  },
};
