/** Values made by `proxy`. They stay on the caller, and only their ids travel. */
import { processWide } from "../base/process_wide.ts";
import type { Packet } from "./packet.ts";

interface Remotes {
  /** False until the first `markRemote`, which spares other programs a lookup for each object that they send. */
  any: boolean;
  ids: WeakMap<object, number>;
  /** The remote values written into each packet, which therefore live as long as it does. */
  heldBy: WeakMap<Packet, object[]>;
  /** Gives the value that stands for `id` on this thread. If it throws, only the item being read fails. */
  revive: ((id: number) => unknown) | undefined;
}

export const remotes: Remotes = processWide("remotes", () => ({
  any: false,
  ids: new WeakMap(),
  heldBy: new WeakMap(),
  revive: undefined,
}));

/** From now on `value` travels as `id`, a whole number below 2 ** 47. */
export function markRemote(value: object, id: number): void {
  remotes.any = true;
  remotes.ids.set(value, id);
}

export function remoteIdOf(value: object): number | undefined {
  return remotes.any ? remotes.ids.get(value) : undefined;
}
