/** The default pool when the built library is loaded more than once in a program. */
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { executableOf } from "../../scripts/testing/executables.ts";
import { VERSION } from "../../src/base/version.ts";

const built = (name: string) => fileURLToPath(new URL(`../../dist/${name}`, import.meta.url));
const ESM = JSON.stringify(new URL("../../dist/mod.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "allcores-copies-"));
after(() => rmSync(folder, { recursive: true, force: true }));

function write(name: string, text: string): string {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

symlinkSync(built("../node_modules"), join(folder, "node_modules"), "junction");
for (const name of readdirSync(built("")).filter((each) => each.endsWith(".cjs")))
  write(name, readFileSync(built(name), "utf8").replaceAll(JSON.stringify(VERSION), '"99.0.0"'));
const program = write(
  "copies.mjs",
  `import { createRequire } from "node:module";
import * as esm from ${ESM};
const require = createRequire(import.meta.url);
const [cjs, other] = [require(${JSON.stringify(built("mod.cjs"))}), require("./mod.cjs")];
esm.configure({ workers: 1, shared: "from esm" });
const shared = function () { return this.shared; };
const failure = await cjs.pmapValues((text) => JSON.parse(text), { a: "{" }).catch((error) => error);
console.log(JSON.stringify({
  isShared: esm.defaultPool() === cjs.defaultPool() && cjs.defaultPool() instanceof cjs.Pool,
  names: [esm.Pool.name, cjs.Pool.name],
  fromCjs: await cjs.postpone(shared),
  failure: failure instanceof cjs.PMapError && failure.cause.stack.includes("copies.mjs"),
  pipeline: await cjs.parallel(cjs.range(3)).map((x) => { if (x) throw x; }).count().catch((error) => error.index),
  streamed: await cjs.parallel(cjs.stream(function* (get) { yield get(); }, cjs.proxy(() => 7))).toArray(),
  isApart: other.defaultPool() !== esm.defaultPool() && (await other.postpone(shared)) === undefined,
}));`,
);

for (const [runtime, ...flags] of [["node"], ["deno", "run", "--allow-all", "--no-lock"], ["bun"]] as const) {
  test(`on ${runtime} the ESM and CommonJS builds share the default pool, and another version has its own`, async () => {
    const { stdout } = await promisify(execFile)(executableOf(runtime), [...flags, program], { cwd: folder });
    assert.deepEqual(JSON.parse(stdout), {
      isShared: true,
      names: ["Pool", "Pool"],
      fromCjs: "from esm",
      failure: true,
      pipeline: 1,
      streamed: [7],
      isApart: true,
    });
  });
}

test("a reload under bun --hot closes the old default pool, and tasks see the new modules", async (context) => {
  const save = (n: number) => write("edited.mjs", `export const read = () => ${n};`);
  save(0);
  const main = write(
    "hot.mjs",
    `import { defaultPool, postpone, workerModule } from ${JSON.stringify(built("mod.js"))};
import { read } from "./edited.mjs";
const inWorker = await postpone(workerModule(() => import("./edited.mjs")).read);
const old = await globalThis.pool?.postpone(() => "open").catch((error) => error.name);
globalThis.pool = defaultPool();
console.log(JSON.stringify([read(), inWorker, old]));`,
  );
  const child = spawn(executableOf("bun"), ["--hot", "--no-clear-screen", main], {
    env: { ...process.env, ALLCORES_WORKERS: "1" },
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 120_000,
  });
  context.after(() => child.kill("SIGKILL"));
  const runs: unknown[] = [];
  for await (const line of createInterface(child.stdout)) {
    const run = JSON.parse(line);
    // One save may be noticed twice.
    if (run[0] !== runs.length) continue;
    if (runs.push(run) === 3) break;
    save(runs.length);
  }
  assert.deepEqual(runs, [
    [0, 0, null],
    [1, 1, "PoolClosedError"],
    [2, 2, "PoolClosedError"],
  ]);
});
