import assert from "node:assert/strict";
import { test } from "node:test";
import { fileOfFrame } from "../../src/base/stack_frames.ts";

const FRAMES: [frame: string, file: string | undefined][] = [
  ["at run (file:///app/main.js:1:2)", "file:///app/main.js"],
  ["at async /app/main.js:1:2", "/app/main.js"],
  ["at run (/my app (old)/main.js:1:2)", "/my app (old)/main.js"],
  ["at /my app (old)/main.js:1:2", "/my app (old)/main.js"],
  ["at new Pool (C:\\app\\main.js:1:2)", "C:\\app\\main.js"],
  ["at https://example.test:8080/mod.ts:1:2", "https://example.test:8080/mod.ts"],
  ["at Array.map (<anonymous>)", undefined],
  ["at node:internal/main/eval_string:1:2", undefined],
  ["at eval (eval at run (/app/main.js:1:2), <anonymous>:3:4)", undefined],
];

for (const [frame, file] of FRAMES)
  test(`the file of: ${frame}`, () => assert.equal(fileOfFrame(`    ${frame}`), file));
