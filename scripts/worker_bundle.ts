import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export const WORKER_SOURCE_FILE: URL = new URL("../runtime/backends/worker_source.ts", import.meta.url);

/** The text that `runtime/backends/worker_source.ts` should have. */
export async function workerSourceModule(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL("../runtime/worker/main.ts", import.meta.url))],
    bundle: true,
    write: false,
    minify: true,
    format: "iife",
    globalName: "allcoresWorker",
    target: "es2022",
  });
  return [
    "// Generated from worker/main.ts by `npm run build`. Do not edit.",
    `export const WORKER_SOURCE: string = ${JSON.stringify(outputFiles[0].text)};`,
    "",
  ].join("\n");
}
