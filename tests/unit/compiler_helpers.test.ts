/** A function that a compiler has lowered gives in a worker what its original gives here. */
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { transformSync } from "esbuild";
import ts from "typescript";
import { Pool } from "../../mod.ts";

const pool = new Pool({ workers: 1, backend: "thread" });
after(() => pool.terminate());

function tsc(target: ts.ScriptTarget, options: ts.CompilerOptions = {}): (source: string) => string {
  const compilerOptions = { target, module: ts.ModuleKind.CommonJS, ...options };
  return (source) => ts.transpileModule(source, { compilerOptions }).outputText;
}

function esbuild(target: string): (source: string) => string {
  return (source) => transformSync(source, { target, format: "cjs", keepNames: true }).code;
}

const COMPILERS = {
  "tsc ES5": tsc(ts.ScriptTarget.ES5, { downlevelIteration: true }),
  "tsc ES2016": tsc(ts.ScriptTarget.ES2016),
  "tsc ES2016 with tslib": tsc(ts.ScriptTarget.ES2016, { importHelpers: true }),
  "tsc ES2022": tsc(ts.ScriptTarget.ES2022),
  "esbuild ES2015": esbuild("es2015"),
  "esbuild ES2022": esbuild("es2022"),
};

/** tslib is not installed, which is no loss: only the worker calls the compiled function. */
function taskOf(code: string): () => unknown {
  const module = { exports: {} as { task(): unknown } };
  new Function("module", "exports", "require", code)(module, module.exports, () => ({}));
  return module.exports.task;
}

const TASKS = {
  "await, with try and finally": `async function (start = 1) {
    const log = [];
    outer: for (let i = start; i < 5; i++) {
      try {
        try {
          if (i === 2) continue outer;
          if (i === 4) break;
          log.push(await (i === 3 ? Promise.reject("no") : i));
        } finally { log.push(await "inner"); }
      } catch (error) { log.push(error); } finally { log.push("outer"); }
    }
    try { return log; } finally { log.push(await "last"); }
  }`,
  "a rejection": `async () => { try { await Promise.reject(1); } finally { await 2; } }`,
  "this in an async function": `async function () { return typeof (await this); }`,
  "generators that delegate and are left early": `() => {
    const log = [];
    function* inner() { try { log.push(yield 1); yield 2; return 3; } finally { log.push("closed"); } }
    function* outer() { try { log.push(yield* inner()); yield 4; } catch (error) { yield error; } }
    log.push(...outer());
    for (const value of outer()) if (value === 2) break;
    const thrownInto = outer();
    log.push(thrownInto.next(), thrownInto.next("sent"), thrownInto.throw("in"), thrownInto.next(), thrownInto.next());
    return log;
  }`,
  "spread, rest and powers": `() => {
    const key = "b";
    const { a, [key]: b, ...rest } = { ...{ a: 1, b: 2 }, c: 3, ...null, ...{ d: 4 } };
    const [first, , ...others] = new Set([5, 6, 7]);
    return [a, b, rest, first, [0, ...others, ..."é😀"], 2 ** a];
  }`,
  "for await": `async () => {
    const seen = [];
    for await (const value of [1, Promise.resolve(2), 3]) if (seen.push(value) === 2) break;
    return seen;
  }`,
  "using, with errors on the way out": `async () => {
    const log = [];
    try {
      using none = null;
      using first = { [Symbol.dispose]() { log.push("first"); throw "second error"; } };
      await using second = { async [Symbol.asyncDispose]() { log.push(await "second"); } };
      throw "first error";
    } catch (error) { log.push(error.name, error.error, error.suppressed); }
    return log;
  }`,
  "a class with fields": `() => { class Box { static made = 1; size = 2; } return [Box.name, Box.made, new Box().size]; }`,
};

const outcomeOf = async (call: () => unknown) => (await Promise.allSettled([(async () => call())()]))[0];

for (const [compiler, compile] of Object.entries(COMPILERS)) {
  for (const [name, source] of Object.entries(TASKS)) {
    test(`${compiler}: ${name}`, async () => {
      const task = taskOf(compile(`export const task = ${source}`));
      const expected = await outcomeOf(() => new Function(`return ${source}`)().call({}));
      assert.deepEqual(await outcomeOf(() => pool.postpone(task)), expected);
    });
  }
}

test("what is lowered past repair is an error that names the fix", async () => {
  const source = "export const task = class { #n = 1; get n() { return this.#n; } }";
  for (const compile of [COMPILERS["tsc ES2016"], COMPILERS["esbuild ES2015"]]) {
    await assert.rejects(pool.postpone(taskOf(compile(source))), /the compiler rewrote .*Raise the compiler's target/s);
  }
});
