import assert from "node:assert/strict";
import { test } from "node:test";
import { refuseTooMany } from "../../src/codec/survey.ts";

test("an object that is referred to many times counts once", () => {
  const row = Array.from({ length: 600_000 }, () => ({}));
  const rows = Array.from({ length: 40 }, () => row.slice());
  assert.doesNotThrow(() => refuseTooMany(rows));
});

test("more objects than the limit are refused without being kept", () => {
  // Each read of an element makes a new object, so the test needs little memory.
  const row = Object.defineProperty([], 0, { get: () => Array.from({ length: 4001 }, () => ({})), enumerable: true });
  const rows = Array.from({ length: 4000 }, () => Object.defineProperties([], Object.getOwnPropertyDescriptors(row)));
  assert.throws(() => refuseTooMany(rows), { problem: /more than the limit of 16,000,000 objects/ });
});
