import { test } from "node:test";

/** A test of the long matrix, which only `npm test -- --full` runs. */
export const fullTest = (process.env.ALLCORES_TEST_FULL === "1" ? test : () => {}) as typeof test;
