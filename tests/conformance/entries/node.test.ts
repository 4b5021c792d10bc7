import { test } from "node:test";
import "../suite.ts";
import { registerCases } from "../harness.ts";

await registerCases((name, skip, run) => void test(name, { skip }, run));
