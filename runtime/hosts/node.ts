import { builtIn, isLinux } from "./built_in.ts";
import { commonHost } from "./common.ts";
import { cpuQuota } from "./cpu_quota.ts";
import type { Host } from "./interface.ts";

/** Flags that decide how modules load. Others (`--inspect`, `--test`, `-e`) would break a worker or rerun the program. */
const LOADER_FLAG_WITH_VALUE =
  /^(--import|--require|-r|--loader|--experimental-loader|--conditions|-C|--disable-warning)$/;
const LOADER_FLAG =
  /^(--(import|require|loader|experimental-loader|conditions|disable-warning)=|--(no-)?experimental-(strip-types|transform-types|require-module|detect-module|import-meta-resolve|wasm-modules|vm-modules|sqlite)$|--(no-warnings|no-deprecation|enable-source-maps|preserve-symlinks|no-strip-types)$)/;

function loaderFlags(): string[] {
  const flags = process.execArgv;
  return flags.filter(
    (flag, i) =>
      LOADER_FLAG.test(flag) || LOADER_FLAG_WITH_VALUE.test(flag) || LOADER_FLAG_WITH_VALUE.test(flags[i - 1]),
  );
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
  threadOptions: () => ({ execArgv: loaderFlags() }),
  processCommand(script) {
    if (builtIn("node:sea")?.isSea()) {
      throw new Error('Cannot start worker processes from a single executable application. Use backend: "thread"');
    }
    const memoryFlags = process.execArgv.filter((flag) => /^--max[-_](old|semi)[-_]space[-_]size=/.test(flag));
    return { args: [...loaderFlags(), ...memoryFlags, "--input-type=commonjs", "-e", script] };
  },
};
