import { builtIn, pathOfFile } from "./built_in.ts";
import { COMMON_MODULES, commonHost } from "./common.ts";
import type { Host } from "./interface.ts";
import { denoGrants } from "./permissions.ts";

interface DenoGlobal {
  build: { standalone?: boolean };
  mainModule: string;
  cwd(): string;
  execPath(): string;
  env: { get(name: string): string | undefined };
}

const runtime = (): DenoGlobal => (globalThis as unknown as { Deno: DenoGlobal }).Deno;

/** The parent's permissions and no more. Deno cannot list a narrow grant, so of those only the working folder's pass. */
function permissionFlags(): string[] {
  const names = ["read", "write", "net", "env", "sys", "run", "ffi", "import"];
  const granted = names.filter((name) => denoGrants({ name }));
  if (granted.length === names.length) return ["--allow-all"];
  const narrow = ["read", "write"].filter((name) => !granted.includes(name) && denoGrants({ name, path: "." }));
  return [...granted.map((name) => `--allow-${name}`), ...narrow.map((name) => `--allow-${name}=.`)];
}

/** A script given as a URL belongs to no project, so it is told of the program's: its import map and its packages. */
function projectFlags(): string[] {
  const { dirname, join } = builtIn("node:path");
  const { mainModule } = runtime();
  const has = (path: string): boolean => denoGrants({ name: "read", path }) && builtIn("node:fs").existsSync(path);
  let flags: string[] = [];
  let folder = mainModule.startsWith("file:") ? pathOfFile(mainModule) : join(runtime().cwd(), "[main]");
  while (folder !== dirname(folder)) {
    folder = dirname(folder);
    const config = [join(folder, "deno.json"), join(folder, "deno.jsonc")].find(has);
    if (config) return ["--config", config];
    if (has(join(folder, "package.json"))) flags = ["--node-modules-dir=manual"];
  }
  return flags;
}

export const deno: Host = {
  ...commonHost,
  dropsTailCalls: false,
  env: (name) => (denoGrants({ name: "env", variable: name }) ? runtime().env.get(name) : undefined),
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  // Copying the environment for a thread, which is the default, would prompt for permission to read all of it.
  threadOptions: () => (denoGrants({ name: "env" }) ? {} : { env: builtIn("node:worker_threads").SHARE_ENV }),
  processCommand(script) {
    if (runtime().build.standalone) {
      throw new Error('Cannot start worker processes from a program made by deno compile. Use backend: "thread"');
    }
    if (!denoGrants({ name: "run", command: runtime().execPath() }) || !denoGrants({ name: "env" })) {
      throw new Error(
        'Cannot start worker processes without permission. Run with --allow-run --allow-env, or use backend: "thread"',
      );
    }
    return {
      args: [
        "run",
        "--quiet",
        "--no-prompt",
        ...permissionFlags(),
        ...projectFlags(),
        `data:text/javascript,${encodeURIComponent(script)}`,
      ],
    };
  },
  keepWebWorkerAlive(worker, on) {
    // Deno's Worker has no unref, but it has the nameless method on which its own worker_threads builds one.
    const setRef = Object.getOwnPropertySymbols(Worker.prototype).find((symbol) => symbol.description === undefined);
    if (!setRef) throw new Error('Cannot let an idle Web Worker go on this version of Deno. Use backend: "thread"');
    (worker as unknown as Record<symbol, (on: boolean) => void>)[setRef](on);
  },
};
