/**
 * `node scripts/setup.mjs scripts/std_async_examples.ts [specifier]` runs the examples of docs/std-async.md that import
 * @std/async, on Deno. It is apart from `npm test` because it downloads from JSR. Pass a `file:` URL to use a local copy.
 */
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { executableOf, ROOT } from "./testing/executables.ts";

const PAGE = "docs/std-async.md";
/** One example downloads pages. It gets this text instead, and Deno gets no permission to use the network. */
const FAKE_FETCH = 'globalThis.fetch = async () => new Response("a page of five words");';

process.chdir(ROOT);
mkdirSync(".cache", { recursive: true });
const folder = mkdtempSync(join(ROOT, ".cache/std-async-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const importMap = join(folder, "import_map.json");
const imports = { "@std/async": process.argv[2] ?? "jsr:@std/async@1", allcores: pathToFileURL("mod.ts").href };
writeFileSync(importMap, JSON.stringify({ imports }));

const page = readFileSync(PAGE, "utf8");
const examples = [...page.matchAll(/^```[jt]s\n(.*?)^```/gms)].filter(([, code]) => code.includes('"@std/async"'));
let failed = 0;
for (const { 1: code, index } of examples) {
  const line = page.slice(0, index).split("\n").length;
  const file = join(folder, `line_${line}.ts`);
  writeFileSync(file, `${FAKE_FETCH}\n${code}`);
  const args = ["run", "--no-lock", "--no-prompt", "--allow-read", `--import-map=${importMap}`, file];
  const { status, stdout, stderr } = spawnSync(executableOf("deno"), args, { encoding: "utf8", timeout: 120_000 });
  // Every example prints its results.
  const isOk = status === 0 && stdout !== "";
  console.log(`${isOk ? "✔" : "✖"} ${PAGE}:${line} ${isOk ? stdout.trim().replaceAll("\n", " ") : `\n${stderr}`}`);
  if (!isOk) failed++;
}
console.log(`\n${examples.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 || examples.length === 0 ? 1 : 0;
