import { writeNow } from "../../runtime/hosts/terminal.ts";

/** Prints what a task wrote. All output of workers passes here, on the calling thread, so no two writes interleave. */
export function printTaskOutput(stream: "stdout" | "stderr", data: string | Uint8Array): void {
  writeNow(stream, data);
}
