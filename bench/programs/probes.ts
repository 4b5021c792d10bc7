// Measures what speed must not cost. Each probe gets a process of its own.

import assert from "node:assert/strict";
import process from "node:process";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { defaultPool, pmap, postpone, stream } from "allcores";
import { median, percentile } from "../statistics.ts";
import { type Order, tasks } from "../tasks.ts";
import { numbers, orders, range } from "../workloads.ts";
import { liveHeap } from "./live_heap.ts";
import { serve } from "./serve.ts";
import { watchTimer } from "./watch_timer.ts";

const { double, invoice } = tasks;

function assertDoubled(results: number[], length: number): void {
  assert.ok(results.length === length && results.every((result, index) => result === double(index)), "Wrong result");
}

async function oneByOne(length: number): Promise<number[]> {
  const results: number[] = [];
  for (let index = 0; index < length; index++) results.push(await postpone(double, index));
  return results;
}

async function percentOfCore(during: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  const start = performance.now();
  await during();
  const after = process.cpuUsage();
  return (after.user + after.system - before.user - before.system) / 10 / (performance.now() - start);
}

async function hundredASecond(job: (x: number) => Promise<number>): Promise<void> {
  const start = performance.now();
  for (let index = 1; index <= 100; index++) {
    assert.equal(await job(index), double(index));
    await sleep(Math.max(0, start + index * 10 - performance.now()));
  }
}

async function cpu(): Promise<{ idle: number; pooled: number; direct: number }> {
  await pmap(double, numbers(10_000));
  await oneByOne(2000);
  // Lets the compiler's and the collector's threads finish.
  await sleep(500);
  return {
    idle: await percentOfCore(() => sleep(1000)),
    pooled: await percentOfCore(() => hundredASecond((x) => postpone(double, x))),
    direct: await percentOfCore(() => hundredASecond(async (x) => double(x))),
  };
}

/** The control for "records": the same results, made on this thread in slices far shorter than a tick. */
async function invoiceInSlices(items: Order[]): Promise<unknown[]> {
  const results: unknown[] = new Array(items.length);
  for (let index = 0; index < items.length; index++) {
    results[index] = invoice(items[index]);
    if (index % 2000 === 0) await nextTurn();
  }
  return results;
}

async function lateness(during: "records" | "slices" | "latency"): Promise<{ p99: number; worst: number }> {
  const delays: number[] = [];
  if (during === "slices") {
    const items = orders(1_000_000);
    await watchTimer(delays, () => invoiceInSlices(items));
  } else if (during === "records") {
    const items = orders(1_000_000);
    await pmap(invoice, items.slice(0, 20_000));
    const results = await watchTimer(delays, () => pmap(invoice, items));
    assert.ok(
      items.every((item, index) => results[index].id === item.id && results[index].total === invoice(item).total),
      "Wrong result",
    );
  } else {
    await oneByOne(4000);
    for (let run = 0; run < 5; run++) assertDoubled(await watchTimer(delays, () => oneByOne(4000)), 4000);
  }
  return { p99: percentile(delays, 0.99), worst: percentile(delays, 1) };
}

interface Scale {
  /** "promises" is the control for "jobs": the same number of promises, with no pool. */
  of: "items" | "jobs" | "promises";
  length: number;
}

async function scaling({ of, length }: Scale): Promise<{ tenth: number; whole: number }> {
  const job = of === "jobs" ? (x: number) => postpone(double, x) : async (x: number) => double(x);
  async function time(items: number[]): Promise<number> {
    const start = performance.now();
    const results = await (of === "items" ? pmap(double, items) : Promise.all(items.map(job)));
    const ms = performance.now() - start;
    assertDoubled(results, items.length);
    return ms;
  }
  const [few, many] = [numbers(length / 10), numbers(length)];
  const tenths: number[] = [];
  const wholes: number[] = [];
  await time(few);
  for (let run = 0; run < 3; run++) {
    tenths.push(await time(few));
    wholes.push(await time(many));
  }
  return { tenth: median(tenths), whole: median(wholes) };
}

/** The peak resident megabytes while a consumer that keeps stopping reads `length` doubled numbers. */
async function peakWhileReading(results: AsyncIterable<number>, length: number): Promise<number> {
  let seen = 0;
  let peak = 0;
  for await (const result of results) {
    if (result !== double(seen++)) assert.fail("Wrong result");
    if (seen % 10_000 !== 0) continue;
    await sleep(1);
    peak = Math.max(peak, process.memoryUsage().rss);
  }
  assert.equal(seen, length);
  return peak / 2 ** 20;
}

function streaming(length: number): Promise<number> {
  function* source(): Generator<number> {
    for (let index = 0; index < length; index++) yield index;
  }
  return peakWhileReading(pmap(double, source()), length);
}

function slowConsumer(length: number): Promise<number> {
  function* doubled(end: number): Generator<number> {
    for (let index = 0; index < end; index++) yield index * 2 + 1;
  }
  return peakWhileReading(stream(doubled, length), length);
}

async function endless(): Promise<{ closed: boolean; ahead: number }> {
  let pulled = 0;
  let closed = false;
  function* source(): Generator<number> {
    try {
      while (true) yield pulled++;
    } finally {
      closed = true;
    }
  }
  let seen = 0;
  for await (const result of pmap(double, source())) {
    if (result !== double(seen++)) assert.fail("Wrong result");
    if (seen === 100_000) break;
  }
  return { closed, ahead: pulled - seen };
}

export interface Heaps {
  caller: number;
  worker: number;
}

/** Without `pooled` this is the control: what the engine itself keeps of functions that it has compiled. */
async function functions(pooled: boolean): Promise<{ early: Heaps; late: Heaps }> {
  const BATCH = 100;
  async function mapEach(from: number, to: number): Promise<Heaps> {
    for (let first = from; first < to; first += BATCH) {
      const made = range(BATCH, (offset) => new Function("x", `return x + ${first + offset}`) as (x: number) => number);
      const results = await Promise.all(made.map((fn) => (pooled ? pmap(fn, [1]) : [fn(1)])));
      assert.ok(
        results.every(([result], offset) => result === first + offset + 1),
        "Wrong result",
      );
    }
    return { worker: pooled ? Math.max(...(await defaultPool().broadcast(liveHeap))) : 0, caller: liveHeap() };
  }
  return { early: await mapEach(0, 20_000), late: await mapEach(20_000, 100_000) };
}

const probes = { cpu, lateness, scaling, streaming, slowConsumer, endless, functions };
export type Probes = typeof probes;

await serve(probes);
