import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown } from "../../codec/writer.ts";
import { answerCall } from "../../engine/output/call_targets.ts";
import { Field } from "../names.ts";
import type { Report } from "../protocol.ts";
import { sizeError } from "../size_limit.ts";
import type { Outbox } from "./outbox.ts";

/** Answers the calls that remote tasks make to proxies and streams. Each call is served at most once. */
export class CallServer {
  readonly #outbox: Outbox;
  /** For each caller, the number of its latest call. */
  readonly #latest = new Map<string, number>();

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  /** Serves the report's call, if it has one. False if the report shows that earlier calls never arrived. */
  receive([{ calls }, message]: Report): boolean {
    if (!calls) return true;
    const { caller, count } = calls;
    const latest = this.#latest.get(caller) ?? 0;
    // A reconnection can repeat a report.
    if (count <= latest) return true;
    this.#latest.set(caller, count);
    const call = message?.kind === "call" ? message : undefined;
    if (call && count === latest + 1) {
      void answerCall(call.target, call.packet, false).then((packet) => this.#reply(caller, count, packet));
      return true;
    }
    const error = new Error("Cannot reach the caller's side, as the call was lost on its way through Redis");
    for (let id = latest + 1; id <= count; id++) this.#reply(caller, id, packThrown(error, plainContext(false)));
    return false;
  }

  #reply(caller: string, id: number, answer: Packet): void {
    const error = sizeError(answer);
    const packet = error ? packThrown(error, plainContext(false)) : answer;
    // Redis disconnects a subscriber that is sent much data, so the notice only points at the reply.
    this.#outbox.store(Field.reply(caller, id), [{ packet }]);
    this.#outbox.notify({ kind: "reply", caller, id });
  }
}
