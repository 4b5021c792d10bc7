// Measures what it costs to send a function. Each measurement gets a process of its own.

import assert from "node:assert/strict";
import { serve } from "./serve.ts";

const CALLS = 3000;

async function time(call: () => PromiseLike<unknown>): Promise<number> {
  const start = performance.now();
  assert.deepEqual(await call(), [400]);
  return performance.now() - start;
}

/** The workers are running before the clock starts, so the first call's time is that of finding the code. */
async function finding(url: string): Promise<{ firstMs: number; laterMs: number }> {
  const { selfContained, withHelper } = await import(url);
  await time(selfContained);
  const firstMs = await time(withHelper);
  let total = 0;
  for (let call = 0; call < 20; call++) total += await time(withHelper);
  return { firstMs, laterMs: total / 20 };
}

/** `library` is the URL of a build's main module. */
async function selfContained(library: string): Promise<{ startUpMs: number; callMs: number }> {
  const start = performance.now();
  const { pmap }: typeof import("allcores") = await import(library);
  const call = () => pmap((x) => x * 2, [200]);
  await time(call);
  const startUpMs = performance.now() - start;
  let total = 0;
  for (let i = 0; i < CALLS; i++) total += await time(call);
  return { startUpMs, callMs: total / CALLS };
}

const measurements = { finding, selfContained };
export type Measurements = typeof measurements;

await serve(measurements);
