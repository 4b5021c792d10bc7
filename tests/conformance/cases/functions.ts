import assert from "node:assert/strict";
import crypto, { createHash } from "node:crypto";
import * as path from "node:path";
import { StringDecoder } from "node:string_decoder";
import { promisify } from "node:util";
import { gunzipSync, gzip, gzipSync } from "node:zlib";
import * as allcores from "../../../mod.ts";
import { partition, pmap, transfer, withScope, workerModule } from "../../../mod.ts";
import { topic } from "../harness.ts";
import { ownPlace, placeOfImportedHelper, placeOfImportedTask, placeOfTailCall } from "../support/callers.ts";
import { failureOf, range } from "../support/checks.ts";
import { markedInTailCall } from "../support/elsewhere/calls.ts";
import { startProgram } from "../support/programs.ts";
import { runtime } from "../support/runtime.ts";

const { test } = topic("functions");

/** Hides a constant from transpilers, which would write its value into the function. */
const opaque = <T>(value: T): T => [value][0];

/** The first error of a call, whether it throws, rejects, or rejects with a PMapError. */
async function errorOf(call: () => PromiseLike<unknown>): Promise<Error> {
  const error = await failureOf((async () => await call())());
  return error.name === "PMapError" ? (error.cause as Error) : error;
}

test("every form of function runs", async ({ pool }) => {
  function factorial(n: number): number {
    return n < 2 ? 1 : n * factorial(n - 1);
  }
  const fibonacci = (n: number): number => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
  const methods = {
    twice(n: number) {
      return n * 2;
    },
    async "odd name"(n: number) {
      return n + 1;
    },
  };
  class Tools {
    n = 0;
    static half(n: number) {
      return n / 2;
    }
  }
  const größe = ({ length } = "é日本", ...rest: unknown[]) => length + rest.length; // A comment with ) and `
  const forms = [factorial, fibonacci, methods.twice, methods["odd name"], Tools.half, new Function("n", "return -n")];
  const results = await Promise.all(forms.map((fn) => pool.postpone(fn as (n: number) => unknown, 6)));
  assert.deepEqual(results, [720, 8, 12, 7, 3, -6]);
  assert.equal(await pool.postpone(größe), 3);
  assert.ok((await pool.postpone(Tools as never)) instanceof Tools);
});

test("built-ins travel by reference", async ({ pool }) => {
  assert.deepEqual(await pool.map(Math.sqrt, [4, 9]), [2, 3]);
  assert.deepEqual(await pool.map(JSON.parse, ["[1]"]), [[1]]);
  assert.deepEqual(await pool.map(Number, ["7"]), [7]);
  assert.deepEqual(await pool.map(path.extname, ["a.ts"]), [".ts"]);
  assert.equal(gunzipSync(await pool.postpone(gzipSync, "text")).toString(), "text");
});

test("a bound or native function is a TypeError that says what to do", async ({ pool }) => {
  const add = (a: number, b: number) => a + b;
  const bound = await errorOf(() => pool.map(add.bind(null, 1), [1]));
  assert.ok(bound instanceof TypeError);
  assert.match(bound.message, /"add".*bound function.*scope: \(\) => \[add\]/);
  assert.match((await errorOf(() => pool.map("".trim, ["a"]))).message, /native function.*\(x\) => x\.trim\(\)/);
});

test("a promisified function is an error whose fix works", async ({ pool }) => {
  assert.match((await errorOf(() => pool.postpone(promisify(gzip), "a"))).message, /Call promisify\(.*\) in the task/);
  const packed = await pool.apply(() => promisify(gzip)("a"), [], { scope: () => [promisify, gzip] });
  assert.equal(gunzipSync(packed).toString(), "a");
});

test("built-in classes and namespaces may be listed", async ({ pool }) => {
  const task = () => [new StringDecoder().end(Buffer.from("é")), Reflect.has({}, "a")];
  assert.deepEqual(await pool.apply(task, [], { scope: () => [StringDecoder, Reflect] }), ["é", false]);
});

test("a scope holds data, helpers, classes and node: modules", async ({ pool }) => {
  const factor = opaque(3);
  const table = new Map([[1, { scale: (x: number) => x * factor }]]);
  const digest = (text: string) => createHash("md5").update(text).digest("hex");
  class Shape {
    static made = 10;
    static readonly cache = new WeakMap();
    side: number;
    constructor(side: number) {
      this.side = side;
    }
  }
  class Square extends Shape {
    static readonly Parent = Shape;
    get area() {
      return this.side ** 2 + Shape.made;
    }
  }
  Shape.made++;
  const unit = new Square(2);
  const [result] = await pool.map(
    (x) => [
      table.get(x)?.scale(2),
      digest("a"),
      unit.area,
      Square.Parent === Shape,
      path.join("a", "b"),
      crypto.getHashes().length > 0,
    ],
    [1],
    { scope: () => [Square, unit, table, factor, digest, createHash, Shape, path, crypto] },
  );
  assert.deepEqual(result, [6, digest("a"), 15, true, path.join("a", "b"), true]);
});

test("a class's static field may name a class that is listed after it", async ({ pool }) => {
  class Leaf {}
  class Tree {
    static readonly Child = Leaf;
    size = 0;
  }
  assert.equal(await pool.apply(() => Tree.Child === Leaf, [], { scope: () => [Tree, Leaf] }), true);
});

test("a scope may list members, and is a copy made at the call", ["isolation"], async ({ pool }) => {
  const settings = { port: 80, socket: new WeakMap(), seen: [] as number[] };
  const job = pool.apply(() => settings.seen.push(settings.port) + settings.port, [], {
    scope: () => [settings.port, settings.seen],
  });
  settings.port = 1;
  assert.deepEqual([await job, settings.seen], [81, []]);
});

test("the same source with different scopes never shares variables", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const adder = (k: number) =>
    withScope(
      async (x: number) => (await x) + k,
      () => [k],
    );
  const jobs = range(300).map((k) => pool.postpone(adder(k), 1000));
  assert.deepEqual(
    await Promise.all(jobs),
    range(300).map((k) => k + 1000),
  );
  const [one, two] = [adder(1), adder(2)];
  assert.deepEqual(await pool.apply(() => Promise.all([one(0), two(0)]), [], { scope: () => [one, two] }), [1, 2]);
});

test("more functions than a worker keeps all run, also for a second time", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const functions = range(400).map((k) => new Function(`return ${k}`) as () => number);
  for (const _round of [1, 2])
    assert.deepEqual(await Promise.all(functions.map((fn) => pool.postpone(fn))), range(400));
});

test("two missing names give one error, whose line works when pasted", ["isolation"], async ({ pool }) => {
  const weights = [2, 3];
  const offset = opaque(1);
  const clamp = (x: number) => Math.min(x, 7);
  const score = (i: number) => clamp(weights[i] * 3) + offset;
  const error = await errorOf(() => pool.map(score, [0, 1], { scope: () => [offset] }));
  assert.ok(error instanceof ReferenceError);
  assert.match(error.message, /^Cannot run "score" in a worker: it uses "clamp" and "weights" from outside itself/);
  const line = /List them: (.*)/.exec(error.message)?.[1];
  const pasted = new Function("pmap", "items", "score", "offset", "clamp", "weights", `return ${line}`);
  assert.deepEqual(await pasted(pool.map, [0, 1], score, offset, clamp, weights), [7, 8]);
});

test("a missing name never binds to a look-alike", ["isolation"], async ({ pool }) => {
  const [name, close, location, self, cov_xy] = opaque([1, 2, 3, 4, 5]);
  const lookAlikes = await errorOf(() => pool.postpone(() => [name, close, location, self, typeof cov_xy]));
  assert.match(lookAlikes.message, /\[name, close, location, self, cov_xy\]/);
  assert.equal(await pool.postpone(() => crypto.createHash("md5").digest().length), 16);
});

test("a function that cannot stand alone says why", ["isolation"], async ({ pool }) => {
  class Base {
    size() {
      return 1;
    }
  }
  class Owner extends Base {
    #secret = 1;
    arrow = () => this.size();
    hidden() {
      return this.#secret;
    }
    override size() {
      return super.size() + 1;
    }
  }
  const { arrow, hidden, size } = new Owner();
  assert.match((await errorOf(() => pool.postpone(arrow))).message, /arrow that uses the "this" around it/);
  assert.match((await errorOf(() => pool.postpone(hidden))).message, /does not stand alone.*whole class/);
  assert.match((await errorOf(() => pool.postpone(size))).message, /uses "super".*whole class/);
  const list = [1];
  assert.match(
    (await errorOf(() => pool.apply(() => 1, [], { scope: () => list }))).message,
    /list each variable itself/,
  );
});

test("text in strings, comments and regular expressions is left alone", async ({ pool }) => {
  const task = async () => {
    // import("./nothing.ts") and import.meta
    const { sep } = await import("node:path");
    return ["import(x)", `import.meta${sep.length}`, /import(.meta)/.source, String.raw`é\n${sep.length}`];
  };
  assert.deepEqual(await pool.postpone(task), await task());
});

test("using disposes in the worker", async ({ pool }) => {
  const task = async () => {
    const log: string[] = [];
    {
      using _first = { [Symbol.dispose]: () => void log.push("first") };
      await using _second = { [Symbol.asyncDispose]: async () => void log.push("second") };
    }
    return log;
  };
  assert.deepEqual(await pool.postpone(task), ["second", "first"]);
});

test("import() and import.meta mean what they do in the function's file", ["programs"], async ({ pool }) => {
  assert.equal(await ownPlace(pool), "support");
  assert.equal(await placeOfImportedTask(pool), "elsewhere");
  assert.deepEqual(await placeOfImportedHelper(pool), ["elsewhere", "support"]);
  assert.equal(await pool.postpone(() => import.meta.url), import.meta.url);
  assert.equal(await pool.postpone(async () => typeof (await import("acorn")).parse), "function");
});

test("a tail call never imports from the wrong file", ["programs"], async ({ pool, has }) => {
  // The two files have the same function, so with no frame to go by there is no telling them apart.
  if (runtime === "bun" && has("isolation"))
    assert.match((await errorOf(() => placeOfTailCall(pool))).message, /Cannot tell which file.*withScope/s);
  else assert.equal(await placeOfTailCall(pool), "elsewhere");
  assert.equal(await markedInTailCall(pool), "elsewhere");
  const fromCallback = () => pool.postpone(async () => (await import("../support/geometry.ts")).units.name);
  assert.equal(await Promise.resolve().then(fromCallback), "cm");
});

test("a workerModule gives tasks, and is the real module in a scope", async ({ pool }) => {
  const geometry = workerModule(() => import("../support/geometry.ts"));
  assert.deepEqual(await pool.map(geometry.perimeter, [1, 2]), [4, 8]);
  assert.deepEqual(await pool.map(geometry.default, [3]), [9]);
  assert.deepEqual(await pool.map(geometry.units.double, [3]), [6]);
  const scope = () => [geometry];
  assert.deepEqual(await pool.map((x) => geometry.perimeter(x) + geometry.units.name, [1], { scope }), ["4cm"]);
  const units = workerModule(() => import("../support/geometry.ts").then((module) => module.units));
  assert.equal(await pool.postpone(units.double, 4), 8);
  const byUrl = workerModule<typeof geometry>(new URL("../support/geometry.ts", import.meta.url));
  assert.equal(await pool.postpone(byUrl.perimeter, 5), 20);
});

test("a workerModule that lacks a file or an export says which", ["isolation"], async ({ pool }) => {
  const geometry = workerModule(new URL("../support/geometry.ts", import.meta.url));
  assert.match((await errorOf(() => pool.postpone(geometry.volume))).message, /Cannot find "volume".*perimeter/);
  const missing = workerModule(new URL("../support/missing.ts", import.meta.url));
  const { message } = await errorOf(() => pool.postpone(missing.run));
  assert.match(message, /missing\.[tj]s/);
  assert.doesNotMatch(message, /allcores\.cjs/);
  assert.throws(() => geometry.volume(), /only workers import a workerModule/);
});

test("the library's own exports work in a scope", ["programs"], async ({ pool }) => {
  const nested = async (n: number) => {
    const bytes = transfer(new Uint8Array(await pmap((part) => part.length, partition(Array(n).fill(0), 2))));
    return { bytes, same: allcores.pmap === pmap };
  };
  const result = await pool.apply(nested, [5], { scope: () => [transfer, pmap, partition, allcores] });
  assert.deepEqual(result, { bytes: Uint8Array.of(2, 2, 1), same: true });
  assert.match(
    (await errorOf(() => pool.apply(() => pool, [], { scope: () => [pool] }))).message,
    /Cannot send a Pool/,
  );
});

for (const ending of ["return", "exit"]) {
  test(`printed lines are whole, and none is lost at ${ending}`, ["programs", "isolation"], async (context) => {
    const { status, stdout, stderr } = await startProgram(context, "prints", ending).ending;
    const ofTask = (id: number) => range(5).map((line) => `task ${id} ${line} ${"x".repeat(line * 2000)}`);
    const expected = range(40).flatMap((id) => [`caller ${id}`, ...ofTask(id)]);
    const lines = stdout.split("\n").slice(0, -1);
    assert.deepEqual([status, lines.length], [0, expected.length], stderr);
    assert.ok(lines.sort().join() === expected.sort().join(), "A line is torn");
    assert.deepEqual(
      stderr
        .match(/\d+/g)
        ?.map(Number)
        .sort((a, b) => a - b),
      range(40),
    );
  });
}

test("a worker that starts late loses no output at exit", ["programs", "isolation"], async (context) => {
  const { status, stdout, stderr } = await startProgram(context, "prints_late").ending;
  assert.deepEqual([status, stdout.length], [0, "first\n".length + 4_000_001], stderr);
});
