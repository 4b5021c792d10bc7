/** A copy of the library and the conformance suite for a Node that cannot run their TypeScript. */
import { cpSync, globSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { transformSync } from "esbuild";

/** Compiles file by file, so that relative URLs and imports inside tasks still find their files. */
export function writeCompiledCopy(folder: string): void {
  for (const file of globSync(["*.ts", "package.json", "{src,runtime,tests/conformance}/**/*.*"])) {
    if (statSync(file).isDirectory()) continue;
    const target = join(folder, file.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    if (!file.endsWith(".ts")) {
      cpSync(file, target);
      continue;
    }
    const { code } = transformSync(readFileSync(file, "utf8"), { loader: "ts", target: "node20.16", sourcefile: file });
    writeFileSync(target, code.replace(/("\.\.?\/[^"\n]*)\.ts"/g, '$1.js"'));
  }
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction");
}
