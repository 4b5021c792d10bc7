/** The check of the docs' results must itself be able to fail. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { instrument, mismatches } from "./shown_results.ts";

const problemsOf = (text: string, ...prints: string[]) =>
  mismatches([{ line: 1, text }], prints.map((print) => `@shown 1 ${print}\n`).join(""));

test("a comment that shows the result is accepted, however it goes on", () => {
  for (const [text, ...prints] of [
    ['["a", "b"]', "[a, b]"],
    ["[1, 3]: the odd ones", "[1, 3]"],
    ["1, and the error", "1\tSyntaxError"],
    ["10, then 20", "10", "20"],
    ["3.14…", "3.14159"],
    ['Map(1) { "a" => 1 }', "Map { a => 1 }"],
  ]) {
    assert.deepEqual(problemsOf(text, ...prints), []);
  }
});

test("a comment that shows anything else is a mismatch", () => {
  for (const [text, ...prints] of [
    ["[1, 4, 8]", "[1, 4, 9]"],
    ["12", "120"],
    ["1 [2]", "1\t[3]"],
    ["10, then 30", "10", "20"],
    ["10", "10", "20"],
    ["2: the count", "3"],
    ["42"],
  ]) {
    assert.equal(problemsOf(text, ...prints).length, 1, text);
  }
});

test("results are found after expressions, prints and awaited constants, and explanations are not", () => {
  const { code, shown } = instrument(
    ["await f(); // 1", "if (a) console.log(b); // true 2", "const c = await g(); // [3]", "h(); // Starts it."].join(
      "\n",
    ),
  );
  assert.deepEqual(
    shown.map(({ text }) => text),
    ["1", "true 2", "[3]"],
  );
  assert.deepEqual(code.replace(/ \/\/.*/g, "").split("\n"), [
    'console.log("@shown 1", await f());',
    'if (a) console.log("@shown 2", b);',
    'const c = await g(); console.log("@shown 3", c);',
    "h();",
  ]);
});
