/** Runs a copy of a program, either with the built library or with a stand-in whose `pmap` is `items.map(fn)`. */
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { executableOf, ROOT } from "../../../scripts/testing/executables.ts";
import { installLockedPackages } from "../../packaging/support/locked_packages.ts";

export const CORPUS = dirname(import.meta.dirname);
/** Only there to turn a hang into a failure. */
const PATIENCE_MS = 120_000;

export const RUNTIMES = {
  Node: [executableOf("node"), "--disable-warning=ExperimentalWarning"],
  Deno: [executableOf("deno"), "run", "--allow-all", "--no-lock", "--quiet"],
  Bun: [executableOf("bun")],
};
export type Runtime = keyof typeof RUNTIMES;

const PLAIN_MAP = `
exports.pmap = (fn, items) => {
  const results = Promise.all(items.map(fn));
  results[Symbol.asyncIterator] = async function* () { yield* await results; };
  return results;
};`;

installLockedPackages(CORPUS);
// Inside this folder, so that the copies find the corpus's packages and the library finds its own.
mkdirSync(join(CORPUS, ".cache"), { recursive: true });
const scratch = mkdtempSync(join(CORPUS, ".cache/run-"));
process.on("exit", () => process.env.ALLCORES_TEST_KEEP || rmSync(scratch, { recursive: true, force: true }));

for (const side of ["map", "pmap"]) {
  mkdirSync(join(scratch, side, "node_modules/allcores"), { recursive: true });
  cpSync(join(CORPUS, "package.json"), join(scratch, side, "package.json"));
}
writeFileSync(join(scratch, "map/node_modules/allcores/package.json"), '{ "name": "allcores", "main": "index.cjs" }');
writeFileSync(join(scratch, "map/node_modules/allcores/index.cjs"), PLAIN_MAP);
for (const name of ["package.json", "dist"]) {
  const filter = (path: string): boolean => !/dist[\\/]types/.test(path);
  cpSync(join(ROOT, name), join(scratch, "pmap/node_modules/allcores", name), { recursive: true, filter });
}

export interface Ending {
  ok: boolean;
  stdout: string;
  stderr: string;
}

export interface Copy {
  folder: string;
  run(): Promise<Ending>;
}

/** Bun's console prints two equal lists with or without a line break between their objects. */
function inOneLayout(output: string): string {
  return output.replace(/\},\n +\{\n/g, "}, {\n");
}

/** A program is one file, or a folder with a file called `main`. */
export function copyOf(program: string, runtime: Runtime, side: "map" | "pmap"): Copy {
  const source = join(CORPUS, "programs", program);
  const folder = join(scratch, side, `${program.split(".")[0]}_${runtime}`);
  const isFolder = statSync(source).isDirectory();
  cpSync(source, isFolder ? folder : join(folder, program), { recursive: true });
  const entry = isFolder ? (readdirSync(source).find((name) => name.startsWith("main.")) as string) : program;
  const [command, ...flags] = RUNTIMES[runtime];
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const env = { ...inherited, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ALLCORES_WORKERS: "2" };
  const options = { cwd: folder, env, timeout: PATIENCE_MS, killSignal: "SIGKILL" } as const;
  return {
    folder,
    run: () =>
      new Promise((done) => {
        execFile(command, [...flags, entry], options, (error, stdout, stderr) =>
          done({ ok: !error, stdout: inOneLayout(stdout), stderr }),
        );
      }),
  };
}
