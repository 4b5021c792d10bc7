/** The real executables of Deno and Bun. On Windows, `node_modules/.bin` holds shell shims, which `spawn` cannot start. */
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const ROOT: string = resolve(fileURLToPath(new URL("../..", import.meta.url)));

/** The oldest releases that allcores supports. */
export const OLDEST = { deno: "2.5.0", bun: "1.3.0" } as const;

/** Where the makers' npm packages put their programs. Bun's is called bun.exe on every system. */
const PATH_IN_NODE_MODULES = {
  deno: process.platform === "win32" ? "deno/deno.exe" : "deno/deno",
  bun: "bun/bin/bun.exe",
};

/** The Node that runs the tests, or the Deno or Bun of the dev dependencies. */
export function executableOf(runtime: "node" | "deno" | "bun"): string {
  if (runtime !== "node") return join(ROOT, "node_modules", PATH_IN_NODE_MODULES[runtime]);
  return process.execPath;
}

/** The oldest supported Deno or Bun, installed under `.cache/` at first use. */
export function findOldest(runtime: "deno" | "bun"): string {
  const version = OLDEST[runtime];
  const folder = join(ROOT, ".cache", `${runtime}-${version}`);
  const executable = join(folder, "node_modules", PATH_IN_NODE_MODULES[runtime]);
  const isInstalled = (): boolean =>
    Boolean(spawnSync(executable, ["--version"], { encoding: "utf8" }).stdout?.includes(version));
  if (isInstalled()) return executable;

  console.error(`Installing ${runtime} ${version} with npm…`);
  mkdirSync(folder, { recursive: true });
  const manifest = { private: true, dependencies: { [runtime]: version }, allowScripts: { [runtime]: true } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  // A shell is the only way to start npm that works on every system.
  spawnSync("npm install --no-audit --no-fund --loglevel=error", { cwd: folder, stdio: ["ignore", 2, 2], shell: true });
  if (isInstalled()) return executable;
  throw new Error(`Cannot install ${runtime} ${version}. Delete ${folder}, and try again.`);
}
