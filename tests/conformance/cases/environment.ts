import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { type CaseContext, topic } from "../harness.ts";

const { test, testOnce } = topic("environment");

/** Sets or deletes a variable until the case ends. */
function variable({ defer }: CaseContext, name: string): (value: string | undefined) => void {
  const before = process.env[name];
  const set = (value: string | undefined): void => {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  };
  defer(() => set(before));
  return set;
}

const readStage = () => globalThis.process.env.ALLCORES_TEST_STAGE;

test("each call sees process.env as it is at that call", ["programs"], async (context) => {
  const setStage = variable(context, "ALLCORES_TEST_STAGE");
  for (const stage of [undefined, "one", "", 'two "quoted" \u00e9', undefined]) {
    setStage(stage);
    const expected = readStage();
    assert.equal(await context.pool.postpone(readStage), expected);
    assert.deepEqual(await context.pool.map(readStage, [1, 2, 3]), [expected, expected, expected]);
  }
});

test(
  "a change is seen in the middle of a burst of jobs, and after many in a row",
  ["programs", "isolation"],
  async (context) => {
    const pool = context.makePool({ workers: 1 });
    const setStage = variable(context, "ALLCORES_TEST_STAGE");
    setStage("one");
    const early = Array.from({ length: 200 }, () => pool.postpone(readStage));
    setStage("two");
    assert.equal(await pool.postpone(readStage), "two");
    assert.deepEqual(new Set(await Promise.all(early)), new Set(["one"]));
    for (let i = 0; i < 200; i++) await pool.postpone(readStage);
    setStage("three");
    assert.equal(await pool.postpone(readStage), "three");
  },
);

test("dates in a task follow the caller's TZ", ["programs"], async (context) => {
  const offset = () => new Date(0).getTimezoneOffset();
  const before = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const setZone = variable(context, "TZ");
  // Not every runtime goes back to the system's zone when TZ is deleted.
  context.defer(() => setZone(before));
  for (const zone of ["Asia/Kolkata", "America/Lima"]) {
    setZone(zone);
    assert.equal(await context.pool.postpone(offset), offset());
    assert.deepEqual(await context.pool.broadcast(offset), [offset(), offset()]);
  }
});

test("what init sets in process.env stays in its worker", ["programs", "isolation"], async (context) => {
  const setStage = variable(context, "ALLCORES_TEST_STAGE");
  const init = () => {
    globalThis.process.env.ALLCORES_TEST_OWN = 5 as never;
  };
  const pool = context.makePool({ workers: 1, init });
  for (const stage of ["one", "two"]) {
    setStage(stage);
    assert.equal(await pool.postpone(() => `${globalThis.process.env.ALLCORES_TEST_OWN}`), "5");
  }
  assert.equal(process.env.ALLCORES_TEST_OWN, undefined);
});

test("the env option wins over the caller's variables", ["programs", "env"], async (context) => {
  const [setStage, setOther] = [variable(context, "ALLCORES_TEST_STAGE"), variable(context, "ALLCORES_TEST_OTHER")];
  const pool = context.makePool({ workers: 1, env: { ALLCORES_TEST_STAGE: "the pool's" } });
  for (const value of ["one", "two", undefined]) {
    setStage(value);
    setOther(value);
    assert.equal(await pool.postpone(readStage), "the pool's");
    assert.equal(await pool.postpone(() => globalThis.process.env.ALLCORES_TEST_OTHER), value);
  }
});

test("init and tasks see the program's process.argv", ["programs"], async ({ makePool, defer }) => {
  const pool = makePool({ workers: 1, init: () => [...globalThis.process.argv] });
  const look = function (this: { state: string[] }) {
    return [this.state, globalThis.process.argv];
  };
  const atStart = [...process.argv];
  assert.deepEqual(await pool.postpone(look), [atStart, atStart]);
  process.argv.push("--dry-run");
  defer(() => process.argv.pop());
  assert.deepEqual(await pool.postpone(look), [atStart, [...atStart, "--dry-run"]]);
});

test("a relative path means the caller's working folder", ["programs"], async ({ makePool, defer }) => {
  const before = process.cwd();
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "allcores-cwd-")));
  defer(() => rmSync(folder, { recursive: true, maxRetries: 5 }));
  defer(() => process.chdir(before));
  const pool = makePool({ workers: 1 });
  const here = () => globalThis.process.getBuiltinModule("node:path").resolve("file");
  for (const next of [before, folder, before]) {
    process.chdir(next);
    assert.equal(await pool.postpone(here), join(next, "file"));
  }
});

test("what a task posts on its worker's port is ignored", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, rerunAfterCrash: false });
  const meddle = (x: number) => {
    const { parentPort } = globalThis.process.getBuiltinModule("node:worker_threads");
    const isWebWorker = "WorkerGlobalScope" in globalThis && "postMessage" in globalThis;
    const port = (parentPort ?? (isWebWorker ? globalThis : undefined)) as
      | { postMessage(data: unknown): void }
      | undefined;
    for (const data of [null, "text", { type: "progress" }, [], [null], [{ kind: "fatal", exitCode: 9 }]])
      port?.postMessage(data);
    return x;
  };
  assert.deepEqual(await pool.map(meddle, [1, 2, 3]), [1, 2, 3]);
  assert.equal(await pool.postpone(meddle, 4), 4);
});

test("a program that a task starts cannot disturb the worker's pipes", ["pids"], async ({ makePool }) => {
  const pool = makePool({ workers: 1, rerunAfterCrash: false });
  const readAllInput = () => {
    const { execPath, versions, getBuiltinModule } = globalThis.process;
    const script = 'console.log(process.getBuiltinModule("node:fs").readFileSync(0).length)';
    const args = [versions.deno ? "eval" : "-e", script];
    return String(
      getBuiltinModule("node:child_process").spawnSync(execPath, args, { stdio: ["inherit", "pipe", "inherit"] })
        .stdout,
    );
  };
  assert.match(await pool.postpone(readAllInput), /\b0\b|m0\D/);
});

testOnce("an inline task sees no call's AsyncLocalStorage store, as in a real worker", async ({ makePool }) => {
  const storage = new AsyncLocalStorage<string>();
  const pool = storage.run("maker", () => makePool({ workers: 1 }));
  const look = async () => [storage.getStore(), await null, storage.getStore()].join("");
  const seen = await Promise.all(["A", "B"].map((tenant) => storage.run(tenant, () => pool.map(look, [1, 2, 3]))));
  assert.deepEqual(seen.flat(), ["", "", "", "", "", ""]);
});
