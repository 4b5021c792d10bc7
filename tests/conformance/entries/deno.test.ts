import "../suite.ts";
import { registerCases } from "../harness.ts";

declare const Deno: { test(definition: object): void };

// The sanitizers would take the pool that cases share for a leak. The "leaks" cases look for real ones.
await registerCases((name, ignore, fn) =>
  Deno.test({ name, ignore, fn, sanitizeOps: false, sanitizeResources: false }),
);
