/** Node 20, the oldest that allcores supports, and a copy of the conformance suite that it can run. */
import { spawnSync } from "node:child_process";
import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { transformSync } from "esbuild";

const INSTALLED_IN = ".cache/node-20";
const EXECUTABLE = process.platform === "win32" ? "node.exe" : "node";

function isNode20(path: string): boolean {
  return spawnSync(path, ["--version"], { encoding: "utf8" }).stdout?.startsWith("v20.") === true;
}

/** The one on PATH if there is one, else one from npm. It cannot be a dev dependency beside Node 24. */
export function findNode20(): string {
  const own = resolve(INSTALLED_IN, "node_modules/node/bin", EXECUTABLE);
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, EXECUTABLE));
  const found = [...onPath, own].find(isNode20);
  if (found) return found;
  console.log("Installing Node 20…");
  mkdirSync(INSTALLED_IN, { recursive: true });
  const manifest = { private: true, dependencies: { node: "20" }, allowScripts: { node: true } };
  writeFileSync(join(INSTALLED_IN, "package.json"), JSON.stringify(manifest));
  spawnSync("npm install --no-audit --no-fund", { cwd: INSTALLED_IN, stdio: "inherit", shell: true });
  if (!isNode20(own))
    throw new Error("Cannot install Node 20 from npm. Put one on PATH, or run: npm test -- node24 deno bun");
  return own;
}

/** Compiles file by file, so that relative URLs and imports inside tasks still lead somewhere. */
export function compileForNode20(folder: string): void {
  for (const file of globSync(["*.ts", "{src,runtime,tests/conformance}/**/*.*"])) {
    const target = join(folder, file.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    if (!file.endsWith(".ts")) {
      cpSync(file, target);
      continue;
    }
    const { code } = transformSync(readFileSync(file, "utf8"), { loader: "ts", target: "node20.16", sourcefile: file });
    writeFileSync(target, code.replace(/("\.\.?\/[^"\n]*)\.ts"/g, '$1.js"'));
  }
}
