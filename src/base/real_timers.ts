/**
 * Timers that a test's fake timers cannot stop. The runtime's own functions are kept from the first moment at which they
 * are seen. Until then, and while Bun fakes them from the inside, primitives that no tool fakes stand in for them.
 */
type Timers = typeof import("node:timers");

const timers = process.getBuiltinModule("node:timers");

/** Jest, Vitest, sinon and Bun put a `clock` or a `mock` on their fakes. Those of `node:test` have another name. */
function isReal(fn: unknown, name: string): boolean {
  return typeof fn === "function" && fn.name === name && !("clock" in fn) && !("mock" in fn);
}

/** The fakes of sinon and Vitest keep what they replaced. Deno 2.5 needs that, as the stand-ins do not wake it. */
function withoutFake(name: keyof Timers): unknown {
  const { clock } = timers[name] as { clock?: { timersModuleMethods?: { methodName: string; original: unknown }[] } };
  return clock?.timersModuleMethods?.find(({ methodName }) => methodName === name)?.original ?? timers[name];
}

function keepReal(): Timers | undefined {
  const names = ["setTimeout", "clearTimeout", "setImmediate"] as const;
  const kept = Object.fromEntries(names.map((name) => [name, withoutFake(name)]));
  return names.every((name) => isReal(kept[name], name)) ? (kept as unknown as Timers) : undefined;
}

let real = keepReal();

/** Some versions of Bun's test runner leave `setTimeout` in place, and mark it for as long as they have stopped it. */
const isStoppedInPlace = (): boolean => real !== undefined && "clock" in real.setTimeout;

/** A channel that keeps the program alive until a message has passed through it, which takes a turn of the event loop. */
function onMessage(callback: () => void): () => void {
  const { port1, port2 } = new (process.getBuiltinModule("node:worker_threads").MessageChannel)();
  port1.on("message", () => {
    port1.close();
    callback();
  });
  return () => port2.postMessage(0);
}

function standInTimer(ms: number, callback: () => void, keepsAlive: boolean): () => void {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  let isStopped = false;
  const fire = (): void => void (isStopped || callback());
  const end = keepsAlive ? onMessage(fire) : fire;
  void Promise.resolve(Atomics.waitAsync(cell, 0, 0, Math.max(1, ms)).value).then(end);
  return () => {
    isStopped = true;
    Atomics.notify(cell, 0);
  };
}

/** Returns the function that stops the timer. */
export function realTimer(ms: number, callback: () => void, keepsAlive: boolean): () => void {
  real ??= keepReal();
  if (!real || isStoppedInPlace()) return standInTimer(ms, callback, keepsAlive);
  const { setTimeout, clearTimeout } = real;
  const timer = setTimeout(callback, ms);
  if (!keepsAlive) timer.unref();
  return () => clearTimeout(timer);
}

export function realImmediate(callback: () => void): void {
  real ??= keepReal();
  if (real) real.setImmediate(callback);
  else onMessage(callback)();
}

export const realNextTick: typeof process.nextTick = isReal(process.nextTick, "nextTick")
  ? process.nextTick
  : (callback, ...args) => realImmediate(() => callback(...args));

/** For starting a worker. The runtime's own streams call `process.nextTick` as they open, and never open with a fake one. */
export function withRealNextTick<T>(step: () => T): T {
  const { nextTick } = process;
  if (isReal(nextTick, "nextTick")) return step();
  process.nextTick = realNextTick;
  try {
    return step();
  } finally {
    process.nextTick = nextTick;
  }
}

function findNow(): () => number {
  if (isReal(performance.now, "now")) return performance.now.bind(performance);
  // A tool replaces either the global object or its method, and leaves the module's object and its prototype alone.
  const original = process.getBuiltinModule("node:perf_hooks").performance;
  const now = [original.now, Object.getPrototypeOf(original).now].find((each) => isReal(each, "now"));
  return now ? now.bind(original) : () => process.uptime() * 1000;
}

/** Bun's fake timers stop every clock from the inside, except the one that dates a new `File`. */
function findNowOnBun(): () => number {
  const isFaked = (): boolean => "clock" in setTimeout;
  const wallTime = (): number => new File([], "").lastModified;
  if (isFaked()) return wallTime;
  const [now, { timeOrigin }] = [findNow(), performance];
  return () => (isFaked() ? wallTime() - timeOrigin : now());
}

export const realNow: () => number = "Bun" in globalThis ? findNowOnBun() : findNow();
