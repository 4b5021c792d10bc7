import assert from "node:assert/strict";
import { before, test } from "node:test";
import { analyse, namesInScope } from "../../src/functions/analyse.ts";
import { findOutside } from "../../src/functions/free_names.ts";
import { isStandardGlobal } from "../../src/functions/globals.ts";
import { loadParser, parseExpression } from "../../src/functions/parser.ts";
import { isPlainlySelfContained } from "../../src/functions/quick_check.ts";

before(loadParser);

const OUTER_NAMES: [source: string, names: string][] = [
  ["(x) => x * k", "k"],
  ["({ a, b: [c = d], [e]: f, ...g }) => a + c + f + g", "d e"],
  ["() => ({ a, b: c, [d]: 1, e() { return f; } })", "a c d f"],
  ["() => { { let a; var b; } return a + b + c(); function c() {} }", "a"],
  ["(x = a) => { var a; }", "a"],
  ["() => { try {} catch ({ a }) { a; } a; for (const b of c) b; }", "a c"],
  ["() => { out: for (;;) { switch (a) { case b: let c; c; break out; } } }", "a b"],
  ["class A extends B { static c = A; #d = e; [f]() { return super.g(this.#d); } }", "B e f"],
  ["function own() { return own(arguments, new.target); }", ""],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text
  ["() => tag`a ${b}` + 'c' + /d/ /* e */", "tag b"],
  ["() => a?.b[c].d + e['f'].g", "a.b c e.f.g"],
  ["() => { a = 1; [b, { c }] = d; e++; }", "a b c d e"],
  ["async area(x) { return x * unit; }", "unit"],
];

for (const [source, names] of OUTER_NAMES) {
  test(`the outer names of ${source}`, () => {
    const found = new Set(analyse(source).uses.map(({ path }) => path.join(".")));
    assert.deepEqual([...found].sort(), names.split(" ").filter(Boolean).sort());
  });
}

test("a scope's names are read as tools leave them", () => {
  assert.deepEqual(namesInScope("()=>[a,3,import_x.helper]"), [["a"], null, ["import_x", "helper"]]);
  assert.deepEqual(namesInScope("() => { cov_1().f[0]++; return cov_1().s[1]++, [a]; }"), [["a"]]);
  assert.deepEqual(namesInScope("scope() { return [a]; }"), [["a"]]);
  assert.throws(() => namesInScope("() => [...all]"), /must list each variable itself/);
});

test("the quick check never passes a function that the parser finds a name in", () => {
  const pieces = [..."xk1.?:,+()[]{}/'` ", "...", "?.", "1.", "1e", "this", "in ", "new ", "=>", "Math", "import"];
  let state = 1;
  const piece = (): string => {
    state = (state * 48_271) % 2_147_483_647;
    return pieces[state % pieces.length];
  };
  let checked = 0;
  for (let i = 0; i < 40_000; i++) {
    const source = `(x) => ${Array.from({ length: 1 + (i % 5) }, piece).join("")}`;
    if (!isPlainlySelfContained(source)) continue;
    let node: ReturnType<typeof parseExpression>;
    try {
      node = parseExpression(source);
    } catch {
      continue;
    }
    if (node.type !== "ArrowFunctionExpression") continue;
    const { uses, borrows, imports } = findOutside(node);
    assert.ok(uses.every(({ path }) => isStandardGlobal(path)) && borrows.size + imports.length === 0, source);
    checked++;
  }
  assert.ok(checked > 1000);
});
