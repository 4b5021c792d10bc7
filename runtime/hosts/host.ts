import { runtimeName } from "./built_in.ts";
import { bun } from "./bun.ts";
import { deno } from "./deno.ts";
import type { Host } from "./interface.ts";
import { node } from "./node.ts";

/** The runtime that this program runs on. */
export const host: Host = { node, deno, bun }[runtimeName];
