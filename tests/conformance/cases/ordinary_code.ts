/** Code that comes along with no scope. This file's own top level is the ordinary program. */
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import * as acorn from "acorn";
import { tokenizer } from "acorn";
import fc from "fast-check";
import { type Pool, perWorker, range, withScope } from "../../../mod.ts";
import { type CaseContext, EFFORT, SEED, topic } from "../harness.ts";
import { failureOf } from "../support/checks.ts";
import { filesOf, mustRun, programArbitrary } from "../support/ordinary/generated_programs.ts";
import { age, nextSerial, rates, withTax } from "../support/ordinary/prices.ts";
import { Item, isItem, lookUp, makeItem, NOT_FOUND, pathOf, settings } from "../support/ordinary/shop.ts";
import { startProgram } from "../support/programs.ts";

const { test } = topic("ordinary code");

const LIBRARY = new URL(`../../../mod${import.meta.url.slice(-3)}`, import.meta.url).href;
const UNITS = { long: ["", "kilo", "mega"], step: 10 ** 3 };
const DIGITS = /\d+/g;
const tax = 1.5;
const steps = { tax: (price: number) => price * tax };
const scale = [2, 3].length;
const seen: number[] = [];
const formats = perWorker(() => ({ id: Math.random(), number: new Intl.NumberFormat("en") }));
const collator = new Intl.Collator("en");

function sizeOf(n: number, level = 0): string {
  return n < UNITS.step ? `${n} ${UNITS.long[level]}`.replace(DIGITS, "[$&]") : sizeOf(n / UNITS.step, level + 1);
}

function scaled(n: number): number {
  return n * scale + seen.length;
}

class Shape {
  side: number;
  constructor(side: number) {
    this.side = side;
  }
  get area(): number {
    return this.side ** 2;
  }
}

class Cube extends Shape {
  override get area(): number {
    return super.area * 6;
  }
}

class Ticket {
  static #issued = 0;
  number = ++Ticket.#issued;
}

class Ranker {
  weight = 3;
  score(n: number): number {
    return n * this.weight;
  }
  async rank(pool: Pool): Promise<number[]> {
    return await pool.map((n) => this.score(n), [1, 2]);
  }
  async rankAsAdvised(pool: Pool): Promise<number[]> {
    // biome-ignore lint/complexity/noUselessThisAlias: a scope can list only a name
    const self = this;
    return await pool.map((n) => self.score(n), [1, 2], { scope: () => [self] });
  }
}

// biome-ignore lint/suspicious/noShadowRestrictedNames: programs do this, and the task must not get the global
const unescape = (text: string) => `<${text}>`;
const multiplier = (factor: number) => (n: number) => n * factor;

async function messageOf(job: PromiseLike<unknown>): Promise<string> {
  const error = await failureOf(job);
  return (error.name === "PMapError" ? (error.cause as Error) : error).message;
}

/** A folder of ES modules that is removed when the case ends. */
function folderWith(context: CaseContext, files: Record<string, string>): string {
  const folder = mkdtempSync(join(tmpdir(), "allcores-code-"));
  context.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  for (const [name, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files })) {
    mkdirSync(join(folder, name, ".."), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** What `run` of each program gives. A program is its files, among them a `main` that may use `pmap` and `perWorker`. */
async function outcomesOf(context: CaseContext, programs: Record<string, string>[]): Promise<unknown[]> {
  const files = programs.flatMap((program, i) =>
    Object.entries(program).map(([name, text]) => [`${i}/${name}`, text.replace("LIBRARY", JSON.stringify(LIBRARY))]),
  );
  const { status, stdout, stderr } = await startProgram(
    context,
    "runs_generated",
    folderWith(context, Object.fromEntries(files)),
  ).ending;
  assert.equal(status, 0, stderr);
  const outcomes = new Map<number, unknown>(
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
  return programs.map((_, i) => outcomes.get(i));
}

test("top-level functions, classes and constants come along at any depth", async ({ pool }) => {
  assert.deepEqual(await pool.map((n) => sizeOf(n), [5, 2e6]), ["[5] ", "[2] mega"]);
  assert.deepEqual(await pool.map(sizeOf, [7e3]), ["[7] kilo"]);
  assert.equal(await pool.postpone((side) => new Cube(side).area, 2), 24);
});

test("imports come along, from files and from packages", async ({ pool }) => {
  assert.deepEqual(await pool.map((file) => pathOf(file), ["a/b.txt"]), ["/shop/b.txt"]);
  assert.deepEqual(await pool.map(pathOf, ["c.md"]), ["/shop/c.md"]);
  assert.deepEqual(await pool.map((code) => [...tokenizer(code, { ecmaVersion: 2020 })].length, ["a + b"]), [3]);
  assert.equal(await pool.postpone((key) => lookUp(key) === NOT_FOUND, "a"), true);
});

test("a package's function may be passed or listed", async ({ pool }) => {
  const { isIdentifierStart } = acorn as unknown as { isIdentifierStart(code: number): boolean };
  assert.deepEqual(await pool.map(isIdentifierStart, [0xe9, 0xd7]), [true, false]);
  const typeOf = (code: string) => acorn.parseExpressionAt(code, 0, { ecmaVersion: 2020 }).type;
  assert.deepEqual(await pool.map(typeOf, ["a"], { scope: () => [acorn] }), ["Identifier"]);
});

test("imported data has the value that it had at the call", async ({ pool }) => {
  for (const value of [2, 3]) {
    [settings.discount, rates.tax] = [value, value];
    assert.deepEqual(await pool.map((n) => withTax(n) - settings.discount, [10]), [value * 9]);
  }
});

test("a function sees the declaration that the language gives it", async ({ pool }) => {
  assert.deepEqual(await pool.map(steps.tax, [10]), [15]);
  assert.equal(await pool.postpone(() => setTimeout(1, "from the import")), "from the import");
  assert.deepEqual(await pool.map((text) => unescape(text), ["%20"]), ["<%20>"]);
  const UNITS = [7];
  assert.deepEqual(await pool.map((n) => sizeOf(n * UNITS[0]), [1000], { scope: () => [UNITS] }), ["[7] kilo"]);
});

test("one error names all the data, at every depth, and its line works", ["isolation"], async ({ pool }) => {
  seen.push(1);
  const offsets = [5];
  const shifted = (n: number) => scaled(n) + offsets[0];
  const task = (n: number) => shifted(n);
  assert.match(await messageOf(pool.map(task, [1])), /scope: \(\) => \[scale, seen, offsets, shifted\]/);
  assert.deepEqual(await pool.map(task, [1], { scope: () => [scale, seen, offsets, shifted] }), [task(1)]);
});

test("each worker makes a perWorker value once", ["isolation", "affinity"], async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  const [id, text] = await pool.postpone(() => [formats.id, formats.number.format(1234)]);
  assert.deepEqual([id === formats.id, text], [false, "1,234"]);
  assert.equal(await pool.postpone(() => formats.id), id);
  assert.equal(await pool.apply(() => formats.id, [], { scope: () => [formats] }), id);
  assert.match(
    await messageOf(pool.postpone(() => collator.compare("a", "b"))),
    /write: const collator = perWorker\(\(\) => new Intl/,
  );
});

test("an instance keeps the class whose members the task reads", async ({ pool }) => {
  assert.deepEqual(await pool.map((shape) => shape.area, [new Shape(2), new Cube(2)]), [4, 24]);
  assert.deepEqual(await pool.map(({ inner }) => inner.gross, [{ inner: new Item(2) }]), [4]);
  assert.deepEqual(await pool.map((item) => isItem(item), [new Item(1)]), [true]);
  assert.equal(await pool.postpone((shape) => shape.area, new Shape(3)), 9);
});

test("the class of a map's input stays here", async ({ pool }) => {
  assert.deepEqual(await pool.map((n) => [n, n], range(2)), [
    [0, 0],
    [1, 1],
  ]);
});

test("an instance never loses its class in silence", ["isolation"], async ({ pool }) => {
  const shapes = function* () {
    yield new Shape(1);
  };
  assert.match(await messageOf(pool.map((late) => late.area, shapes())), /instance of Shape.*scope: \(\) => \[Shape\]/);
  assert.deepEqual(await pool.map((late) => late.area, shapes(), { scope: () => [Shape] }), [1]);
  assert.match(await messageOf(pool.map((side) => new Cube(side), [1])), /instance of Cube.*scope: \(\) => \[Cube\]/);
  assert.deepEqual(await pool.map((side) => new Cube(side), [1], { scope: () => [Cube] }), [new Cube(1)]);
  assert.deepEqual(await pool.map((price) => makeItem(price), [1]), [new Item(1)]);
});

test("the advice to list a class says that its private static fields stay behind", ["isolation"], async ({ pool }) => {
  assert.match(await messageOf(pool.postpone(() => new Ticket().number)), /"#issued" of Ticket would start afresh/);
});

test("a method's this takes one edit", ["isolation"], async ({ pool }) => {
  assert.match(
    await messageOf(new Ranker().rank(pool)),
    /const self = this; .*self\.score\(n\).*scope: \(\) => \[self\]/s,
  );
  assert.deepEqual(await new Ranker().rankAsAdvised(pool), [3, 6]);
});

test("state that a worker would lack is refused without naming it for a scope", ["isolation"], async ({ pool }) => {
  assert.match(await messageOf(pool.postpone(() => nextSerial())), /workers cannot share it.*let serial = perWorker/s);
  const hidden = await messageOf(pool.postpone((now) => age(now), 0));
  assert.match(hidden, /write: export const startedAt = Date\.now\(\)/);
  assert.doesNotMatch(hidden, /scope:/);
  assert.match(await messageOf(pool.map(multiplier(2), [1])), /withScope\(.* => n \* factor, \(\) => \[factor\]\)/);
  const advised = (factor: number) =>
    withScope(
      (n: number) => n * factor,
      () => [factor],
    );
  assert.deepEqual(await pool.map(advised(2), [4]), [8]);
});

test("a function's prototype fields are copied at each call", async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  function price(net: number): number {
    return net * (price.prototype.rate ?? 1);
  }
  assert.equal(await pool.postpone(price, 100), 100);
  price.prototype.rate = 2;
  assert.equal(await pool.postpone(price, 100), 200);
});

test("calls with equal scopes still get variables of their own", ["isolation"], async ({ makePool }) => {
  const pool = makePool({ workers: 1 });
  let count = 0;
  const list = [0];
  const results = [];
  for (const step of [1, 1, 1, 2]) {
    results.push(await pool.apply(() => ++count, [], { scope: () => [count] }));
    results.push(await pool.apply(() => list.push(0), [], { scope: () => [list] }));
    results.push(await pool.apply(() => step * 10, [], { scope: () => [step] }));
  }
  assert.deepEqual(results, [1, 2, 10, 1, 2, 10, 1, 2, 10, 1, 2, 20]);
});

test("set-up, CommonJS, JSON and files that changed", ["programs", "isolation"], async (context) => {
  const main = (top: string, task: string, before = "") =>
    `import { perWorker, pmap } from LIBRARY;\n${top}\nexport async function run() {\n${before}\nreturn await pmap(${task}, [2]);\n}`;
  const inPackage = {
    "node_modules/units/package.json": '{ "main": "index.cjs" }',
    "node_modules/units/index.cjs": "let k = 1; module.exports = { use(n) { k = n; }, scale: (n) => n * k };",
  };
  const units = 'import units from "units";';
  const rewrite = 'fs.writeFileSync(new URL("./lib.js", import.meta.url), "export const f = (n) => -1;");';
  const outcomes = await outcomesOf(context, [
    { ...inPackage, "main.js": main(`${units} units.use(5);`, "(n) => units.scale(n)") },
    { ...inPackage, "main.js": main(`${units} perWorker(() => units.use(5));`, "(n) => units.scale(n)") },
    { ...inPackage, "main.js": main(`${units} if (!units) perWorker(() => units.use(7));`, "(n) => units.scale(n)") },
    {
      ...inPackage,
      "setup.js": `${units} units.use(5);`,
      "main.js": main(`${units} import "./setup.js";`, "units.scale"),
    },
    {
      "lib.cjs": 'const { sep } = require("node:path"); exports.k = 4; exports.f = (n) => n * exports.k + sep.length;',
      "main.js": main('import lib from "./lib.cjs";', "(n) => lib.f(n)", "lib.k = 5;"),
    },
    {
      "data.json": '{ "k": 1 }',
      "main.js": main('import data from "./data.json" with { type: "json" };', "(n) => n * data.k", "data.k = 6;"),
    },
    {
      "lib.js": "export const f = (n) => n;",
      "main.js": main('import fs from "node:fs"; import { f } from "./lib.js";', "(n) => f(n)", rewrite),
    },
  ]);
  assert.match(String(outcomes[0]), /write: perWorker\(\(\) => units\.use\(5\)\);.*workerModule/s);
  assert.deepEqual(outcomes.slice(1, 3), [[10], [2]]);
  assert.match(String(outcomes[3]), /setup\.js:1, write: perWorker/);
  assert.deepEqual(outcomes.slice(4, 6), [[11], [12]]);
  assert.match(String(outcomes[6]), /lib\.js changed on disk/);
});

/** A package whose functions' names say nothing of what they do to a table. */
const RULES_PACKAGE = {
  "node_modules/rules/package.json": '{ "main": "index.cjs" }',
  "node_modules/rules/index.cjs": `module.exports = {
    read: (table, n) => table.inner.k * n,
    bump: (table, n) => (n === 2 ? ++table.inner.k : table.inner.k),
    async bumpLater(table) { await new Promise((resolve) => setImmediate(resolve)); return ++table.inner.k; },
    bumpAndThrow(table) { table.inner.k++; throw new Error("from the package"); },
    grow: (table) => table.list.push(1),
    drop: (table) => delete table.inner.k,
    tag: (table) => (table.list[Symbol.for("seen")] = 1),
    store: (table) => table.map.get("a").add(1).size,
    match: (table) => table.pattern.test("aa"),
  };`,
};

function programWithTable(top: string, body: string): Record<string, string> {
  const main = `import { Pool, parallel, pmap, postpone, stream } from LIBRARY;
    import rules from "rules";
    const TABLE = { inner: { k: 5 }, list: [1], map: new Map([["a", new Set()]]), pattern: /a/g };
    ${top}
    export async function run() { ${body} }`;
  return { ...RULES_PACKAGE, "main.js": main };
}

test("a table that only tasks hand to a package comes along", ["programs"], async (context) => {
  const helpers = `const score = (n) => (n > 2 ? score(2) : rules.read(TABLE, n));
    const pass = (table, n) => rules.read(table, n);
    const NESTED = { inner: TABLE.inner };
    async function task(n) { return score(n); }`;
  const bodies = [
    "return await pmap((n) => rules.read(TABLE, n), [1, 2]);",
    "return await pmap(task, [1, 3]);",
    "return await pmap((n) => pass(TABLE, n), [1, 2]);",
    "return await pmap((n) => rules.read(NESTED, n), [1, 2]);",
    "return await pmap(function () { return rules.read(TABLE, this.index + 1); }, [0, 0]);",
    "return [await postpone(task, 1), await postpone(score, 2)];",
    "const pool = new Pool({ workers: 1 }); return await pool.map(task, [1, 2]).finally(() => pool.close());",
    "return await parallel([1, 2, 3]).filter((n) => n < 3).map(score).toArray();",
  ];
  const outcomes = await outcomesOf(
    context,
    bodies.map((body) => programWithTable(helpers, body)),
  );
  assert.deepEqual(
    outcomes,
    bodies.map(() => [5, 10]),
  );
});

test("a table that a package changes fails the task", ["programs", "isolation"], async (context) => {
  const changers = ["bump", "bumpLater", "bumpAndThrow", "grow", "drop", "tag", "store", "match"];
  const bodies = [
    ...changers.map((name) => `return await pmap((n) => rules.${name}(TABLE, n), [1, 2]);`),
    "return await parallel([1, 2]).map((n) => n).map((n) => rules.bump(TABLE, n)).sum();",
    "return await postpone(() => { try { rules.bumpAndThrow(TABLE); } catch { return 0; } });",
  ];
  const [listed, ...outcomes] = await outcomesOf(
    context,
    ["return await pmap((n) => rules.bump(TABLE, n), [2], { scope: () => [TABLE] });", ...bodies].map((body) =>
      programWithTable("", body),
    ),
  );
  assert.deepEqual(listed, [6]);
  for (const [i, body] of bodies.entries())
    assert.match(String(outcomes[i]), /has changed "TABLE".*scope: \(\) => \[TABLE\]/s, body);
});

test("a table that the caller may have handed to a package is data", ["programs", "isolation"], async (context) => {
  const task = "function task(n) { return rules.bump(TABLE, n); }";
  const map = "return await pmap(task, [1]);";
  const programs = [
    [task, `rules.bump(TABLE, 2); ${map}`],
    [task, `task(2); ${map}`],
    [task, `[2].map(task); ${map}`],
    [task, `const pool = { map: (fn) => fn(2) }; pool.map(task); ${map}`],
    [task, `(await parallel([2]).toArray()).map(task); ${map}`],
    [`${task} const first = () => task(2); first();`, map],
    [`export ${task}`, map],
    // A generator runs after its call has returned, which is when the table would be compared.
    ["", "for await (const k of stream(function* () { yield rules.bump(TABLE, 2); })) return k;"],
  ];
  const outcomes = await outcomesOf(
    context,
    programs.map(([top, body]) => programWithTable(top, body)),
  );
  for (const [i, program] of programs.entries())
    assert.match(String(outcomes[i]), /it uses "TABLE" from outside itself/, program.join("\n"));
});

test("a generated program gives what map gives, or is refused", ["programs", "isolation"], async (context) => {
  const programs = fc.sample(programArbitrary, { seed: SEED, numRuns: 60 * EFFORT });
  const texts = programs.map((program, i) => filesOf(program, i % 2 ? import.meta.url.slice(-3) : ".js", LIBRARY));
  const outcomes = await outcomesOf(context, texts);
  const wrong = outcomes.flatMap((outcome, i) => {
    const isRight = Array.isArray(outcome)
      ? JSON.stringify(outcome[0]) === JSON.stringify(outcome[1])
      : /^ReferenceError: Cannot run/.test(String(outcome)) && !mustRun(programs[i]);
    return isRight
      ? []
      : `${JSON.stringify(outcome)}\n${Object.entries(texts[i])
          .map(([name, text]) => `// ${name}\n${text}`)
          .join("\n")}`;
  });
  assert.equal(
    wrong.length,
    0,
    `${wrong.length} wrong with seed ${SEED}. The shortest:\n${wrong.sort((a, b) => a.length - b.length)[0]}`,
  );
  const refused = outcomes.filter((outcome) => typeof outcome === "string").length;
  assert.ok(refused > programs.length / 10 && refused < programs.length * 0.7, `${refused} were refused`);
});
