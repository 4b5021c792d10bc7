import { builtIn, isLinux } from "./built_in.ts";
import { commonHost } from "./common.ts";
import { cpuQuota } from "./cpu_quota.ts";
import { absoluteSpecifier, valuesOf, wordsOf } from "./flags.ts";
import { forgetTouch, trackInherited } from "./inherited.ts";
import type { Host } from "./interface.ts";
import { nodeOptions, workerFlags, workerNodeOptions } from "./node_flags.ts";

/** tsx is slow to load and only matters to imports, so a thread loads it with its first import. */
const TSX = /^tsx(\/esm)?$|[\\/]tsx[\\/]dist[\\/]/;

/** Node refuses these in a thread, since they hold for the whole process anyway. It names them in its error. */
const processWideFlags = new Set<string>();

function needPermission(scope: string, flag: string, action: string): void {
  if (process.permission?.has(scope) === false)
    throw new Error(`Cannot ${action} without permission. Run with ${flag}`);
}

let cores: number | undefined;

export const node: Host = {
  ...commonHost,
  dropsTailCalls: false,
  env: (name) => process.env[name],
  cores() {
    // Deno and Bun count a container's quota themselves.
    cores ??= Math.max(1, Math.min(builtIn("node:os").availableParallelism(), isLinux ? cpuQuota() : Infinity));
    return cores;
  },
  builtInModulesInUse() {
    const loaded = new Set((process as unknown as { moduleLoadList: string[] }).moduleLoadList);
    const names = [...builtIn("node:module").builtinModules, "test", "sqlite"].map((name) =>
      name.replace(/^node:/, ""),
    );
    return names
      .filter((name) => !name.startsWith("_") && loaded.has(`NativeModule ${name}`))
      .map((name) => `node:${name}`);
  },
  inherited: trackInherited(() => ({ ...process.env }) as Record<string, string>),
  startThread(script, options) {
    needPermission("worker", "--allow-worker", "start worker threads");
    const { Worker, SHARE_ENV } = builtIn("node:worker_threads");
    // A thread learns of a new time zone only through the real environment. Tasks get a copy: see worker/inherit.ts.
    let env = options.env ?? (SHARE_ENV as never);
    // A thread reads NODE_OPTIONS afresh, and would take a relative path there from the current working folder.
    const { NODE_OPTIONS } = process.permission ? workerNodeOptions() : {};
    if (NODE_OPTIONS !== undefined) env = { ...((options.env as object) ?? process.env), NODE_OPTIONS };
    for (;;) {
      const execArgv = wordsOf(workerFlags()).filter((word) => !processWideFlags.has(word));
      try {
        const worker = new Worker(script, { ...options, env, execArgv });
        // Node 24 reads this variable just before it emits each message, which must not pass for the program's doing.
        if (String(Worker).includes("process.env.WATCH_REPORT_DEPENDENCIES")) worker.on("message", forgetTouch);
        return worker;
      } catch (error) {
        const { code, message } = error as NodeJS.ErrnoException;
        const refused = execArgv.filter((word) => `${message},`.includes(` ${word},`));
        if (code !== "ERR_WORKER_INVALID_EXEC_ARGV" || refused.length === 0) throw error;
        for (const word of refused) processWideFlags.add(word);
      }
    }
  },
  threadPreloads: () =>
    valuesOf([...nodeOptions(), ...workerFlags()], /^--import$/)
      .filter((specifier) => !TSX.test(specifier))
      .map(absoluteSpecifier),
  hasExtraPipes: () => true,
  processCommand(script, maxMemoryMb) {
    if (builtIn("node:sea")?.isSea()) {
      throw new Error('Cannot start worker processes from a single executable application. Use backend: "thread"');
    }
    needPermission("child", "--allow-child-process", "start worker processes");
    if (maxMemoryMb !== undefined) needPermission("worker", "--allow-worker", "enforce maxMemoryMb");
    const { electron } = process.versions;
    // Electron's executable acts as Node only when it is told to, and then refuses Chromium's flags.
    const flags = workerFlags().filter(([name]) => !electron || process.allowedNodeEnvironmentFlags.has(name));
    const env = { ...workerNodeOptions(), ...(electron && { ELECTRON_RUN_AS_NODE: "1" }) };
    return { args: [...wordsOf(flags), "-e", script], env };
  },
};
