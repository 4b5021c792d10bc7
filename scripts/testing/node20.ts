/** A copy of the conformance suite for Node 20, the oldest that allcores supports. */
import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";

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
