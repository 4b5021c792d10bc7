import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export const WORKER_SOURCE_FILE: URL = new URL("../runtime/backends/worker_source.ts", import.meta.url);
const BACKENDS = fileURLToPath(new URL(".", WORKER_SOURCE_FILE));

/** The worker's entry point: `main(name, settings)` runs the worker with the `workerEnd` of that backend's file. */
function entryPoint(): string {
  const names = readdirSync(BACKENDS)
    .filter(
      (file) => file.endsWith(".ts") && /^export const workerEnd\b/m.test(readFileSync(join(BACKENDS, file), "utf8")),
    )
    .map((file) => file.slice(0, -".ts".length))
    .sort();
  return [
    'import { runWorker } from "../worker/main.ts";',
    ...names.map((name, i) => `import { workerEnd as end${i} } from "./${name}.ts";`),
    `const ends = { ${names.map((name, i) => `"${name}": end${i}`).join()} };`,
    "export const main = (name, settings) => runWorker(ends[name], settings);",
  ].join("\n");
}

/** The text that `runtime/backends/worker_source.ts` should have. */
export async function workerSourceModule(): Promise<string> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: entryPoint(), resolveDir: BACKENDS },
    bundle: true,
    write: false,
    metafile: true,
    minify: true,
    format: "iife",
    globalName: "allcoresWorker",
    target: "es2022",
  });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  if (inputs.some(([file, { bytesInOutput }]) => file.endsWith("worker_source.ts") && bytesInOutput > 0)) {
    throw new Error(
      "Cannot bundle the worker, as the caller's end of a backend came along. Keep calls and property reads out of the top level of a backend's file",
    );
  }
  return [
    "// Generated from worker/main.ts by `npm run build`. Do not edit.",
    `export const WORKER_SOURCE: string = ${JSON.stringify(outputFiles[0].text)};`,
    "",
  ].join("\n");
}
