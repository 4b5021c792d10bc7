// @ts-expect-error Bun's types are not installed.
import { test } from "bun:test";
import "../suite.ts";
import { PATIENCE_MS, registerCases } from "../harness.ts";

await registerCases((name, skip, run) => test.skipIf(skip)(name, run, PATIENCE_MS * 2));
