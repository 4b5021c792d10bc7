export type RuntimeName = "node" | "deno" | "bun";
export type BackendName = "thread" | "web" | "process" | "inline";

export const runtime: RuntimeName = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

export const BACKENDS: Record<RuntimeName, BackendName[]> = {
  node: ["thread", "process", "inline"],
  deno: ["thread", "web", "process", "inline"],
  bun: ["thread", "web", "process", "inline"],
};
