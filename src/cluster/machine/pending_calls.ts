import { plainContext } from "../../codec/context.ts";
import { packThrown } from "../../codec/writer.ts";
import type { Call } from "../../protocol/messages.ts";
import { sizeError } from "../size_limit.ts";
import type { SessionStore } from "./session_store.ts";
import type { WorkerProcess } from "./worker_process.ts";

type Caller = Pick<WorkerProcess, "reply" | "close" | "isClosed">;

/** The calls that a machine's tasks have made to one client's proxies and streams, and that have no reply yet. */
export class PendingCalls {
  readonly #store: SessionStore;
  /** By the call's number in Redis: the process that made it, and the id that it gave it. */
  readonly #calls = new Map<number, { child: Caller; id: number }>();
  #isPolling = false;

  constructor(store: SessionStore) {
    this.#store = store;
  }

  send(child: Caller, call: Call): void {
    const error = sizeError(call.packet);
    if (error) child.reply(call.id, packThrown(error, plainContext(false)));
    else this.#calls.set(this.#store.sendCall(call), { child, id: call.id });
  }

  /** Passes on the replies that Redis has for these calls. */
  async fetchReplies(numbers: number[]): Promise<void> {
    for (const [number, packet] of await this.#store.takeReplies(numbers)) {
      const call = this.#calls.get(number);
      this.#calls.delete(number);
      call?.child.reply(call.id, packet);
    }
  }

  /** Makes up for lost notices. It also repeats the count of calls, from which the client learns of a lost call. */
  async poll(): Promise<void> {
    for (const [number, { child }] of this.#calls) if (child.isClosed) this.#calls.delete(number);
    if (this.#calls.size === 0 || this.#isPolling) return;
    this.#isPolling = true;
    this.#store.report({ sequence: 0 }, []);
    await this.fetchReplies([...this.#calls.keys()]).finally(() => {
      this.#isPolling = false;
    });
  }

  /** Redis may have lost a reply, which nothing would show. So the processes that wait for one are replaced. */
  giveUp(): void {
    for (const { child } of this.#calls.values()) child.close();
  }
}
