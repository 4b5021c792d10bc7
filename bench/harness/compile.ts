import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

export const root: string = fileURLToPath(new URL("../..", import.meta.url));
export const cache: string = join(root, ".cache", "bench");

const PROGRAMS = ["runner", "reference", "cold", "fresh", "functions", "probes", "soak_run"];

/**
 * Compiles the measured programs to a temporary folder of JavaScript. Stripping types at run time would charge the
 * peers for it in every worker that they start, and pad every memory figure.
 */
export function compile(): string {
  mkdirSync(cache, { recursive: true });
  // Inside the package, so that "allcores" and the peers resolve.
  const outdir = mkdtempSync(join(cache, "js-"));
  process.on("exit", () => rmSync(outdir, { recursive: true, force: true }));
  process.on("SIGINT", () => process.exit(130));
  const common = {
    absWorkingDir: join(root, "bench"),
    outdir,
    entryNames: "[name]",
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    tsconfigRaw: {},
  } as const;
  buildSync({ ...common, entryPoints: PROGRAMS.map((name) => `programs/${name}.ts`), splitting: true });
  buildSync({ ...common, entryPoints: [...filesIn("workers", "_worker.ts"), ...filesIn("real", "_work.ts")] });
  return outdir;
}

function filesIn(folder: string, ending: string): string[] {
  const names = readdirSync(join(root, "bench", folder)).filter((name) => name.endsWith(ending));
  return names.map((name) => `${folder}/${name}`);
}

/** Gives the compiled programs the packages of real work, and for each task the program that a user would write. */
export function addRealWork(programs: string): void {
  const folder = join(root, "bench", "real");
  const manifestIn = (path: string) => JSON.parse(readFileSync(join(folder, path, "package.json"), "utf8"));
  const isInstalled = ([name, version]: [string, unknown]): boolean =>
    existsSync(join(folder, "node_modules", name)) && manifestIn(`node_modules/${name}`).version === version;
  if (!Object.entries(manifestIn(".").dependencies).every(isInstalled)) {
    console.error("Installing the packages of real work…");
    const { status } = spawnSync("npm ci --no-audit --no-fund", { cwd: folder, stdio: ["ignore", 2, 2], shell: true });
    if (status !== 0) throw new Error(`Cannot install the packages of real work. Run "npm ci" in ${folder}`);
  }
  symlinkSync(join(folder, "node_modules"), join(programs, "node_modules"), "junction");
  for (const file of filesIn("real", "_work.ts")) {
    const name = file.slice("real/".length, -"_work.ts".length);
    const program = [
      'import { pmap } from "allcores";',
      `import { task } from "./${name}_work.js";`,
      "export default async (items) => await pmap(task, items);\n",
    ];
    writeFileSync(join(programs, `${name}_pmap.js`), program.join("\n"));
  }
}
