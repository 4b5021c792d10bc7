/** A scheduler whose clock and workers the test works by hand. Nothing here starts a thread or waits for real time. */
import type { Backend, LinkEvents } from "../../../runtime/adapter.ts";
import type { Clock } from "../../../src/base/clock.ts";
import { Batch } from "../../../src/codec/batch.ts";
import { plainContext } from "../../../src/codec/context.ts";
import { unpack } from "../../../src/codec/reader.ts";
import { packOne, Writer } from "../../../src/codec/writer.ts";
import { chooseSource } from "../../../src/engine/input/choose_source.ts";
import { Scheduler } from "../../../src/engine/scheduler.ts";
import type { Settings } from "../../../src/engine/settings.ts";
import { MapWorkload } from "../../../src/engine/work/map_workload.ts";
import type { WorkOptions } from "../../../src/engine/work/options.ts";
import { CallSite } from "../../../src/functions/call_site.ts";
import type { PreparedFunction } from "../../../src/functions/prepared_function.ts";
import { Claims } from "../../../src/protocol/claims.ts";
import type { FromWorker, Run, ToWorker } from "../../../src/protocol/messages.ts";

const PLAIN = plainContext(false);

/** Lets all promise jobs run. */
export const settle = () => new Promise((resolve) => process.nextTick(() => setImmediate(resolve)));
export const upTo = (length: number) => Array.from({ length }, (_, i) => i);

export class FakeClock implements Clock {
  #now = 1;
  #timers: { at: number; callback: () => void }[] = [];

  now = () => this.#now;
  defer = (callback: () => void) => void this.timer(0, callback);
  backgroundTimer = (ms: number, callback: () => void) => this.timer(ms, callback);

  timer(ms: number, callback: () => void) {
    const timer = { at: this.#now + ms, callback };
    this.#timers = [...this.#timers, timer].sort((a, b) => a.at - b.at);
    return () => {
      this.#timers = this.#timers.filter((other) => other !== timer);
    };
  }

  get pending() {
    return this.#timers.length;
  }

  advance(ms: number) {
    const end = this.#now + ms;
    while (this.#timers[0]?.at <= end) {
      const [{ at, callback }] = this.#timers.splice(0, 1);
      this.#now = Math.max(this.#now, at);
      callback();
    }
    this.#now = end;
  }
}

export class FakeWorker {
  readonly id: number;
  readonly events: LinkEvents;
  readonly received: ToWorker[] = [];
  /** The chunks that it has been sent and has not answered, with their items. */
  readonly chunks: (Run & { items: unknown[] })[] = [];
  claims: Claims | undefined;
  isKilled = false;
  onMessage: ((message: ToWorker) => unknown) | undefined;

  constructor(id: number, events: LinkEvents) {
    this.id = id;
    this.events = events;
  }

  get held() {
    return this.chunks.map(({ items }) => items);
  }

  say(message: FromWorker) {
    this.events.messages([message]);
  }

  /** Claims the first `count` items of its oldest chunk, as a thread does before it starts them. */
  claim(count: number) {
    const [{ cell, chunk }] = this.chunks;
    return this.claims?.claim(cell, chunk, 0, count);
  }

  /** Answers its oldest chunk with the items themselves. */
  finish(msPerItem = 1) {
    const [{ chunk, items }] = this.chunks.splice(0, 1);
    const writer = new Writer(PLAIN, String);
    for (const item of items) writer.item(item, 0);
    this.say({ kind: "done", chunk, offset: 0, ms: msPerItem * items.length, packet: writer.finish() });
    return items;
  }
}

export async function fakePool(given: Partial<Settings> & { sharedMemory?: boolean; startBlocks?: boolean } = {}) {
  const { sharedMemory = false, startBlocks, ...options } = given;
  const clock = new FakeClock();
  const workers: FakeWorker[] = [];
  const warnings: string[] = [];
  const backend: Backend = {
    name: "fake",
    capabilities: { isolated: true, sharedMemory, startBlocks, env: false, cpuIds: false, maxMemoryMb: false },
    start({ workerId }, events) {
      const worker = new FakeWorker(workerId, events);
      workers.push(worker);
      return {
        send(messages) {
          for (const message of messages) {
            worker.received.push(message);
            worker.onMessage?.(message);
            if (message.kind === "start") worker.claims = message.claims && new Claims(message.claims);
            if (message.kind === "run")
              worker.chunks.push({ ...message, items: Array.from(unpack(message.packet, PLAIN)) });
          }
        },
        keepAlive() {},
        async kill() {
          worker.isKilled = true;
        },
      };
    },
  };
  const settings: Settings = {
    backend,
    workers: 2,
    minWorkers: 0,
    maxQueued: Number.POSITIVE_INFINITY,
    concurrencyPerWorker: 32,
    concurrencyPerMap: undefined,
    shared: Batch.ofOne(packOne(undefined, PLAIN, "shared")),
    init: undefined,
    exit: undefined,
    recycleAfter: Number.POSITIVE_INFINITY,
    rerunAfterCrash: true,
    isEager: true,
    terminateOnCrash: false,
    ...options,
  };
  const warn = (message: string) => void warnings.push(message);
  const scheduler = new Scheduler(settings, { clock, maySpin: false, inherited: () => undefined, warn, print() {} });
  for (const worker of workers) worker.say({ kind: "ready" });
  await settle();

  const site = new CallSite(fakePool);
  const fn = { id: 1, name: "echo", style: "item", codec: PLAIN, site, isReusable: true } as PreparedFunction;
  return {
    scheduler,
    clock,
    workers,
    warnings,
    /** Each job has options of its own, and so a chunk of its own. */
    post(item: unknown, options: WorkOptions = {}) {
      const job = scheduler.post({ fn, options, inherited: undefined }, item, site);
      job.catch(() => {});
      return job;
    },
    map(input: unknown, options: WorkOptions = {}) {
      const spec = { fn, options, inherited: undefined };
      const workload = new MapWorkload(scheduler.owner, spec, chooseSource([input]), site);
      scheduler.submit(workload);
      return workload.results.mapping;
    },
    /** Moves the clock on, with the promise jobs before and after. */
    async advance(ms: number) {
      await settle();
      clock.advance(ms);
      await settle();
    },
  };
}
