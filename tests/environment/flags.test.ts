import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../scripts/testing/executables.ts";
import { FIXTURES, LIBRARY, type Options, only, RUNTIMES, run, runForJson, scratchFolder } from "./support/run.ts";

const cwd = join(FIXTURES, "flags");
/** Only Linux shows a Deno program its own flags. */
const hidesFlags = (kind: string) => kind === "deno" && process.platform !== "linux";

async function assertAllSee(expected: unknown, command: string[], what: string, env?: Options["env"]) {
  const seen = await runForJson([...command, "sees.mjs", what], { cwd, env });
  assert.ok("thread" in seen && "process" in seen);
  assert.deepEqual(seen, Object.fromEntries(Object.keys(seen).map((where) => [where, expected])));
}

/** A folder with `out`, and one inside it with an `out` of its own. */
function folders(context: TestContext) {
  const start = scratchFolder(context);
  const later = join(start, "later");
  for (const folder of [start, later]) mkdirSync(join(folder, "out"), { recursive: true });
  return { start, later, files: [join(start, "out/a"), join(start, "b"), join(later, "out/c")] };
}

for (const { title, kind, command } of RUNTIMES) {
  test(`${title}: conditions and preloads apply in tasks`, { skip: hidesFlags(kind) }, async () => {
    const flags = ["--conditions=testing", kind === "node" ? "--import" : "--preload", "./preload.mjs"];
    await assertAllSee([true, "testing"], [...command, ...flags], "loading");
  });
}

for (const { title, command } of only("bun")) {
  test(`${title}: the preloads of bunfig.toml apply in tasks`, async () => {
    const seen = await runForJson([...command, "../sees.mjs", "loading"], { cwd: join(cwd, "configured") });
    const expected = [true, "release"];
    assert.deepEqual(seen, { program: expected, thread: expected, process: expected, web: expected });
  });
}

for (const { title, kind, command, executable } of only("deno")) {
  test(`${title}: an import map applies in tasks`, { skip: hidesFlags(kind) }, async () => {
    await assertAllSee("testing", [...command, "--import-map", "import_map.json"], "importMap");
  });

  test(`${title}: a burst of jobs needs no permission`, async () => {
    assert.equal(await run([executable, "run", "--no-prompt", "--no-lock", "burst.mjs"], { cwd }), "398\n");
  });

  test(`${title}: a task may not write where the program may not`, async (context) => {
    const { start, later, files } = folders(context);
    const flags = [
      "run",
      "--no-prompt",
      "--no-lock",
      "--allow-read",
      "--allow-run",
      "--allow-env",
      "--allow-write=later",
    ];
    const outcomes = await runForJson([executable, ...flags, join(cwd, "writes.mjs"), later, ...files], { cwd: start });
    const expected = ["denied", "denied", "written"];
    assert.deepEqual(outcomes, { program: expected, thread: expected, process: expected });
  });
}

for (const { title, command, isOldest } of only("node")) {
  test(`${title}: flags that we know nothing of apply in tasks, and harmful ones do not`, async () => {
    const flags = ["--expose-gc", "--max-http-header-size", "12345", "--inspect=127.0.0.1:0", "--throw-deprecation"];
    await assertAllSee(["function", 12345, true], [...command, ...flags], "others");
  });

  test(`${title}: NODE_OPTIONS applies in tasks`, async () => {
    const NODE_OPTIONS = `-C testing --import "${pathToFileURL(join(cwd, "preload.mjs"))}" --inspect-port=0`;
    await assertAllSee([true, "testing"], command, "loading", { NODE_OPTIONS });
  });

  test(`${title}: with code generation forbidden, maps work and tasks cannot generate code`, async () => {
    const strict = [...command, "--disallow-code-generation-from-strings"];
    await assertAllSee("EvalError", strict, "codeGeneration");
    const expected = [39_998, { id: 19_999, isEven: false }, "a/release"];
    assert.deepEqual(await runForJson([...strict, "ordinary_work.mjs"], { cwd }), [expected, expected, expected]);
  });

  const permission = [isOldest ? "--experimental-permission" : "--permission", "--allow-fs-read=*"];
  for (const place of ["the command line", "NODE_OPTIONS"]) {
    test(`${title}: permissions in ${place} hold in tasks, also after chdir`, async (context) => {
      const { start, later, files } = folders(context);
      const flags = [...permission, "--allow-fs-write=./out", "--allow-worker", "--allow-child-process"];
      const [words, env] = place === "NODE_OPTIONS" ? [[], { NODE_OPTIONS: flags.join(" ") }] : [flags, undefined];
      const program = [...command, ...words, join(cwd, "writes.mjs"), later, ...files];
      const expected = ["written", "denied", "denied"];
      const outcomes = await runForJson(program, { cwd: start, env });
      assert.deepEqual(outcomes, { program: expected, thread: expected, process: expected });
    });
  }

  test(`${title}: a backend that is not permitted names its flag, and that flag is enough`, async (context) => {
    const { start, files } = folders(context);
    const withFlag = (flag: string) =>
      runForJson([...command, ...permission, flag, join(cwd, "writes.mjs"), start, files[0]]);
    const denied = ["denied"];
    assert.deepEqual(await withFlag("--allow-worker"), {
      program: denied,
      thread: denied,
      process: "--allow-child-process",
    });
    assert.deepEqual(await withFlag("--allow-child-process"), {
      program: denied,
      thread: "--allow-worker",
      process: denied,
    });
  });

  test(`${title}: a task of a program given with -e can start a thread and fork`, async () => {
    const program = `
      import { Pool } from ${JSON.stringify(LIBRARY)};
      const startBoth = (file) => {
        const { Worker } = process.getBuiltinModule("node:worker_threads");
        const started = [new Worker(file), process.getBuiltinModule("node:child_process").fork(file)];
        return Promise.all(started.map((each) => process.getBuiltinModule("node:events").once(each, "message").then(([text]) => text)));
      };
      for (const backend of ["thread", "process"]) {
        console.log(String(await new Pool({ workers: 1, backend }).postpone(startBoth, process.argv[1])));
      }`;
    const output = await run([...command, "--input-type=module", "-e", program, join(cwd, "reply.cjs")], { cwd: ROOT });
    assert.equal(output, "thread,child\nthread,child\n");
  });
}

test("under Electron, a worker process is told to act as Node", async () => {
  const program = `
    Object.defineProperty(process.versions, "electron", { value: "38.0.0" });
    process.execArgv.push("--disable-gpu");
    const { Pool } = await import(${JSON.stringify(LIBRARY)});
    console.log(await new Pool({ workers: 1, backend: "process" }).postpone(() => process.env.ELECTRON_RUN_AS_NODE));`;
  assert.equal(await run([process.execPath, "--input-type=module", "-e", program]), "1\n");
});
