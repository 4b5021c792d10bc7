import { builtIn, isAtLeast, isLinux, isWindows, pathOfFile, urlOfFile } from "./built_in.ts";
import { COMMON_MODULES, commonHost } from "./common.ts";
import { type Flag, fromStartFolder, parseFlags, START_FOLDER, valuesOf, wordsOf, workingFolder } from "./flags.ts";
import { trackInherited } from "./inherited.ts";
import type { Host } from "./interface.ts";
import { denoGrants } from "./permissions.ts";
import { readText } from "./source_files.ts";

interface DenoGlobal {
  build: { standalone?: boolean };
  args: string[];
  /** Undefined in a worker. */
  mainModule?: string;
  execPath(): string;
  env: { get(name: string): string | undefined; toObject(): Record<string, string> };
}

const runtime = (): DenoGlobal => (globalThis as unknown as { Deno: DenoGlobal }).Deno;

const PERMISSIONS = ["read", "write", "net", "env", "sys", "run", "ffi", "import"];
/** The flags of `deno run` that decide how code loads and runs. Those of other commands, such as `test`, would stop it. */
const INHERITED_FLAG =
  /^(-c|--(conditions|preload|import|require|import-map|importmap|config|no-config|cert|location|seed|no-remote|no-npm|cached-only|no-lock|use-env-proxy|node-modules-linker))$/;
/** These take a value only after "=", so a word that follows is not theirs. */
const INHERITED_WORD =
  /^--(unstable-[\w-]+|v8-flags|node-modules-dir|vendor|lock|frozen(-lockfile)?|unsafely-ignore-certificate-errors)(=|$)/;

/** Deno has no `execArgv`. Linux shows the command line, but Deno lets only a program with all permissions read it. */
function inheritedFlags(): Flag[] {
  const { args, build } = runtime();
  if (!isLinux || build.standalone || !PERMISSIONS.every((name) => denoGrants({ name }))) return [];
  const words = (readText("/proc/self/cmdline") ?? "").split("\0").slice(1, -1 - args.length);
  return [
    ...parseFlags(words.filter((word) => INHERITED_WORD.test(word))),
    ...parseFlags(words)
      .filter(([name]) => INHERITED_FLAG.test(name))
      .map(([name, value]): Flag => (/^--(no-|cached-only|use-)/.test(name) ? [name] : [name, value])),
  ];
}

/** The program's permissions and no more. Deno cannot list narrow grants, so only the working folder's are passed on. */
function permissionFlags(): string[] {
  const granted = PERMISSIONS.filter((name) => denoGrants({ name }));
  if (granted.length === PERMISSIONS.length) return ["--allow-all"];
  const narrow = ["read", "write"].flatMap((name) =>
    [...new Set([START_FOLDER, workingFolder()])]
      .filter((path) => path && !granted.includes(name) && denoGrants({ name, path }))
      // A comma separates paths, unless it is doubled.
      .map((path) => `--allow-${name}=${path?.replaceAll(",", ",,")}`),
  );
  return [...granted.map((name) => `--allow-${name}`), ...narrow];
}

/** A script given as a URL belongs to no project. These flags give it the program's import map and packages. */
function projectFlags(inherited: Flag[]): string[] {
  const isGiven = (names: RegExp): boolean => inherited.some(([name]) => names.test(name));
  if (isGiven(/^(-c|--config|--no-config)$/)) return [];
  const { dirname, join } = builtIn("node:path");
  const { mainModule } = runtime();
  const has = (path: string): boolean => denoGrants({ name: "read", path }) && builtIn("node:fs").existsSync(path);
  let flags: string[] = [];
  let folder = mainModule?.startsWith("file:") ? pathOfFile(mainModule) : fromStartFolder("[main]");
  while (folder !== dirname(folder)) {
    folder = dirname(folder);
    const config = [join(folder, "deno.json"), join(folder, "deno.jsonc")].find(has);
    if (config) return ["--config", config];
    if (has(join(folder, "package.json")) && !isGiven(/^--node-modules-dir$/)) flags = ["--node-modules-dir=manual"];
  }
  return flags;
}

const ownEnv = process.env;

function readEnv(): Record<string, string> | undefined {
  if (!denoGrants({ name: "env" })) return undefined;
  // Much quicker than going through `process.env`, but a thread's may be a copy, and a program may have replaced it.
  const isReal = process.env === ownEnv && runtime().mainModule !== undefined;
  return isReal ? runtime().env.toObject() : ({ ...process.env } as Record<string, string>);
}

export const deno: Host = {
  ...commonHost,
  dropsTailCalls: false,
  env: (name) => (denoGrants({ name: "env", variable: name }) ? runtime().env.get(name) : undefined),
  cores: () => navigator.hardwareConcurrency,
  builtInModulesInUse: () => COMMON_MODULES,
  inherited: trackInherited(readEnv, () => [
    [runtime(), "chdir"],
    [runtime().env, "set"],
    [runtime().env, "delete"],
  ]),
  startThread(script, options) {
    const { Worker, SHARE_ENV } = builtIn("node:worker_threads");
    if (denoGrants({ name: "env" })) return new Worker(script, options);
    try {
      // Copying the environment for a thread, which is the default, would prompt for permission to read all of it.
      return new Worker(script, { env: SHARE_ENV as never, ...options });
    } catch (error) {
      // Older versions choke on SHARE_ENV, and share the environment anyway.
      if (error instanceof SyntaxError) return new Worker(script, options);
      throw error;
    }
  },
  threadPreloads: () =>
    valuesOf(inheritedFlags(), /^--(preload|import|require)$/).map((path) =>
      /^[a-z][a-z\d+.-]+:/i.test(path) ? path : urlOfFile(fromStartFolder(path)),
    ),
  hasExtraPipes: () => !isWindows && isAtLeast("2.9.2"),
  processCommand(script) {
    if (runtime().build.standalone) {
      throw new Error('Cannot start worker processes from a program made by deno compile. Use backend: "thread"');
    }
    if (!denoGrants({ name: "run", command: runtime().execPath() }) || !denoGrants({ name: "env" })) {
      throw new Error(
        'Cannot start worker processes without permission. Run with --allow-run --allow-env, or use backend: "thread"',
      );
    }
    const flags = inheritedFlags();
    return {
      args: [
        "run",
        "--quiet",
        "--no-prompt",
        ...permissionFlags(),
        ...wordsOf(flags),
        ...projectFlags(flags),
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
