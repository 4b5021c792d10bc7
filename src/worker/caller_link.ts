import type { Packet } from "../codec/packet.ts";
import type { Call } from "../protocol/messages.ts";

/** Lets a running task call a target on the caller's side, and wait for the answer. */
export class CallerLink {
  readonly #send: (call: Call) => void;
  readonly #pending = new Map<number, (reply: Packet) => void>();
  #lastId = 0;

  constructor(send: (call: Call) => void) {
    this.#send = send;
  }

  /** Sent at once. The reply holds a `Thrown` if the target failed. `chunk` ties the call to a chunk's other messages. */
  call(target: number, packet: Packet, chunk = 0): Promise<Packet> {
    const id = ++this.#lastId;
    return new Promise((resolve) => {
      this.#pending.set(id, resolve);
      this.#send({ kind: "call", id, target, chunk, packet });
    });
  }

  onReply(id: number, packet: Packet): void {
    this.#pending.get(id)?.(packet);
    this.#pending.delete(id);
  }
}
