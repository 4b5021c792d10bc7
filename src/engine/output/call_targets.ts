import { processWide } from "../../base/process_wide.ts";
import { plainContext } from "../../codec/context.ts";
import type { Packet } from "../../codec/packet.ts";
import { packThrown } from "../../codec/writer.ts";

/** Answers a running task's calls. `sharedMemory` is for the codec. What it throws is sent back as a failure. */
export type CallTarget = (packet: Packet, sharedMemory: boolean) => Packet | Promise<Packet>;

/** A worker that imports the library has a registry too, and its ids must not be taken for its caller's. */
const registry = processWide("call targets", () => ({
  lastId: Math.floor(Math.random() * 2 ** 45),
  targets: new Map<number, CallTarget>(),
}));

/** Gives the number by which tasks call this target. */
export function addCallTarget(target: CallTarget): number {
  registry.targets.set(++registry.lastId, target);
  return registry.lastId;
}

export function removeCallTarget(id: number): void {
  registry.targets.delete(id);
}

/** The target is called at once, so calls keep their order among a worker's other messages. Never rejects. */
export async function answerCall(id: number, packet: Packet, sharedMemory: boolean): Promise<Packet> {
  try {
    const target = registry.targets.get(id);
    if (!target) throw new Error("Cannot reach the caller's side of this proxy or stream, as it has ended");
    return await target(packet, sharedMemory);
  } catch (error) {
    return packThrown(error, plainContext(false));
  }
}
