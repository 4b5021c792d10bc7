/** The runtimes that the conformance suite runs on, and how it is started on each. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { BACKENDS, type BackendName } from "../../tests/conformance/support/runtime.ts";
import { findNode } from "../find_node.mjs";
import type { Command } from "./command.ts";
import { writeCompiledCopy } from "./compiled_copy.ts";
import { executableOf, findOldest, OLDEST } from "./executables.ts";
import type { Tally } from "./runs.ts";
import { CAN_RUN_WINE, findWindowsNode, inNewWine, WINDOWS_NODE_MAJOR } from "./wine.ts";

export interface Runtime {
  /** The word that chooses it on the command line. */
  name: string;
  title: string;
  backends: BackendName[];
  /** The backends that a plain `npm test` runs. Between them, the runtimes cover every backend. */
  plain: BackendName[];
  /** It needs a large install, so it runs only with `--full` or when it is named. */
  isExtra?: boolean;
  /** Installs the runtime if need be, and gives the command that runs the suite. */
  prepare(scratch: string): Command;
  /** Sets up what one run needs, and makes the run with more environment variables. */
  surround?(run: (env: NodeJS.ProcessEnv) => Promise<Tally>): Promise<Tally>;
}

const ENTRIES = "./tests/conformance/entries";

function onNode(node: Command, entry: string): Command {
  // A case that fails may leave a worker running, which would keep Node's test runner waiting.
  return { ...node, words: [...node.words, "--test", "--test-force-exit", entry] };
}

function compiledEntry(scratch: string): string {
  const folder = join(scratch, "copy");
  if (!existsSync(folder)) writeCompiledCopy(folder);
  return join(folder, ENTRIES, "node.test.js");
}

function onDeno(deno: string): Command {
  // Cases that measure memory need gc(), which Deno 2.5 cannot turn on once it is running.
  const flags = ["--allow-all", "--no-check", "--no-lock", "--v8-flags=--expose-gc"];
  return { words: [deno, "test", ...flags, `${ENTRIES}/deno.test.ts`] };
}

function onBun(bun: string): Command {
  return { words: [bun, "test", `${ENTRIES}/bun.test.ts`] };
}

const WINDOWS: Runtime = {
  name: "wine",
  title: `Wine Node ${WINDOWS_NODE_MAJOR}`,
  backends: BACKENDS.node,
  plain: [],
  isExtra: true,
  prepare: (scratch) => onNode({ words: ["wine", findWindowsNode()] }, compiledEntry(scratch)),
  surround: inNewWine,
};

export const RUNTIMES: Runtime[] = [
  {
    name: "node20",
    title: "Node 20",
    backends: BACKENDS.node,
    plain: ["process"],
    prepare: (scratch) => onNode({ words: [findNode(20)] }, compiledEntry(scratch)),
  },
  {
    name: "node24",
    title: "Node 24",
    backends: BACKENDS.node,
    plain: ["thread", "inline"],
    prepare: () => onNode({ words: [executableOf("node")] }, `${ENTRIES}/node.test.ts`),
  },
  {
    name: "deno",
    title: "Deno",
    backends: BACKENDS.deno,
    plain: ["thread"],
    prepare: () => onDeno(executableOf("deno")),
  },
  {
    name: "bun",
    title: "Bun",
    backends: BACKENDS.bun,
    plain: ["web"],
    prepare: () => onBun(executableOf("bun")),
  },
  {
    name: "old-deno",
    title: `Deno ${OLDEST.deno}`,
    backends: BACKENDS.deno,
    plain: [],
    isExtra: true,
    prepare: () => onDeno(findOldest("deno")),
  },
  {
    name: "old-bun",
    title: `Bun ${OLDEST.bun}`,
    backends: BACKENDS.bun,
    plain: [],
    isExtra: true,
    prepare: () => onBun(findOldest("bun")),
  },
  ...(CAN_RUN_WINE ? [WINDOWS] : []),
];

export const ALL_BACKENDS: BackendName[] = [...new Set(Object.values(BACKENDS).flat())];
