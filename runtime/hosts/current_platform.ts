import { runtimeName } from "./built_in.ts";
import { bun } from "./bun.ts";
import { deno } from "./deno.ts";
import { node } from "./node.ts";
import type { Platform } from "./platform.ts";

export const platform: Platform = { node, deno, bun }[runtimeName];
