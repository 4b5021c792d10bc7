import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

export const root: string = fileURLToPath(new URL("../..", import.meta.url));
export const cache: string = join(root, ".cache", "bench");

const PROGRAMS = ["runner", "reference", "cold", "probes", "soak_run"];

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
  const workers = readdirSync(join(root, "bench", "workers")).filter((file) => file.endsWith("_worker.ts"));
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
  buildSync({ ...common, entryPoints: workers.map((file) => `workers/${file}`) });
  return outdir;
}
