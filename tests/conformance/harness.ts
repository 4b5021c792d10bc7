/**
 * Runs each case on each backend of the runtime that loads it. These variables steer it:
 *
 * - ALLCORES_TEST_BACKEND: only the backend of this name.
 * - ALLCORES_TEST_CASE: only the cases whose name contains this text.
 * - ALLCORES_TEST_BACKEND_MODULE: the path of a module whose default export is one more `Target`.
 * - ALLCORES_TEST_RESULTS: a file that gets one JSON line for each case.
 * - ALLCORES_TEST_SEED: the seed of the property, chaos and model cases.
 * - ALLCORES_TEST_EFFORT: how many times as long the property, chaos, model and leak cases search.
 * - ALLCORES_TEST_MODEL_SECONDS: the long mode of the model case, which then runs for this long on each backend.
 * - ALLCORES_TEST_FULL: 1 gives the slowest cases their full size.
 *
 * `npm test -- deno process "a case"` sets them and starts the right test runner.
 */
import { appendFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { type Backend, Pool, type PoolOptions } from "../../mod.ts";
import { backends } from "../../runtime/backends/registry.ts";
import { Board } from "./support/board.ts";
import { BACKENDS, type BackendName, runtime } from "./support/runtime.ts";

const isLinux = process.platform === "linux";
const isThread = (backend: BackendName) => backend === "thread" || backend === "web";
/** On Deno, and on Bun before 1.3.13, ending a thread does not stop a busy loop in it. */
const loopOutlivesThread = runtime === "deno" || /^1\.3\.(\d|1[0-2])$/.test(process.versions.bun ?? "");

/** The only reasons for which a case is skipped, each with the built-in backends that have it. */
export const CAPABILITIES = {
  /** Tasks are rebuilt from source, apart from the caller. They can crash, and a timeout can stop a busy loop. */
  isolation: (backend) => backend !== "inline",
  /** Cancelling or terminating stops a synchronous loop that has no timeout. */
  cancelBusyLoop: (backend) => backend !== "inline" && !(loopOutlivesThread && isThread(backend)),
  /** A SharedArrayBuffer is shared with the task. */
  sharedMemory: (backend) => backend !== "process",
  /** The pool has exactly the numbered workers that it asked for: `worker`, `broadcast`, `stats.workers`. */
  affinity: () => true,
  /** Workers start and end with the pool's say: `init` before any work, `exit`, `recycleAfter`, `idleTimeout`. */
  lifecycle: () => true,
  /** Each worker is a child process of the caller. */
  pids: (backend) => backend === "process",
  /** A separate program can choose this backend by name, and has its workers on this machine. */
  programs: () => true,
  /** Threads, children and descriptors can be counted in /proc. */
  procfs: () => isLinux,
  env: (backend) => backend === "thread" || backend === "process",
  cpuIds: (backend) => backend === "process" && isLinux,
  maxMemoryMb: (backend) => backend === "process" || (backend === "thread" && runtime === "node"),
} satisfies Record<string, (backend: BackendName) => boolean>;

export type Capability = keyof typeof CAPABILITIES;

/** Gives the backend that a pool uses in place of this one, so that a case can watch its messages. */
export type Wrap = (backend: Backend) => Backend;

/** A backend under test. */
export interface Target {
  name: string;
  capabilities: readonly Capability[];
  /** `options.workers` is always set. The harness terminates the pool when the case ends. */
  makePool(options: PoolOptions, wrap?: Wrap): Pool;
  setUp?(): void | Promise<void>;
  tearDown?(): void | Promise<void>;
}

export interface CaseContext {
  readonly backend: string;
  /** Two workers and no other option, shared between cases: leave it open, running and idle. */
  readonly pool: Pool;
  /** A pool for this case alone, by default of two workers. */
  makePool: typeof newPool;
  /** Where tasks and the case tell each other what has happened. */
  readonly board: Board;
  has(capability: Capability): boolean;
  /** Runs when the case ends, however it ends. */
  defer(cleanUp: () => unknown): void;
}

declare function newPool<State = unknown, Shared = unknown, Exit = unknown>(
  options?: PoolOptions<State, Shared, Exit>,
  wrap?: Wrap,
): Pool<State, Shared, Exit>;

type Body = (context: CaseContext) => void | Promise<void>;

interface Case {
  name: string;
  needs: Capability[];
  body: Body;
  /** It uses no pool of the backend under test, so once for each runtime is enough. */
  isOnce: boolean;
}

/** What a runtime's own test runner is asked to do. Tests must run one at a time, in order. */
export type Register = (name: string, skip: boolean, run: () => Promise<void>) => void;

export const MODEL_MS = Number(process.env.ALLCORES_TEST_MODEL_SECONDS ?? 0) * 1000;
/** Far above what any case takes on a loaded machine: it is only there to turn a hang into a failure. */
export const PATIENCE_MS = Number(process.env.ALLCORES_TEST_PATIENCE ?? 180_000) + MODEL_MS;
export const SEED = Number(process.env.ALLCORES_TEST_SEED ?? 20_240_229);
export const EFFORT = Number(process.env.ALLCORES_TEST_EFFORT ?? 1);
export const IS_FULL = process.env.ALLCORES_TEST_FULL === "1";

const cases: Case[] = [];

/** Gives the functions that declare a topic's cases. */
export function topic(title: string) {
  const declare = (name: string, needs: Capability[], body: Body, isOnce: boolean) =>
    void cases.push({ name: `${title}: ${name}`, needs, body, isOnce });
  return {
    test: (name: string, ...rest: [Body] | [Capability[], Body]) =>
      rest.length === 1 ? declare(name, [], rest[0], false) : declare(name, rest[0], rest[1], false),
    testOnce: (name: string, body: Body) => declare(name, [], body, true),
  };
}

function builtInTarget(backend: BackendName): Target {
  return {
    name: backend,
    capabilities: (Object.keys(CAPABILITIES) as Capability[]).filter((name) => CAPABILITIES[name](backend)),
    makePool: (options, wrap) => new Pool({ ...options, backend: wrap ? wrap(backends[backend] as Backend) : backend }),
  };
}

async function chosenTargets(): Promise<Target[]> {
  const { ALLCORES_TEST_BACKEND: only, ALLCORES_TEST_BACKEND_MODULE: file } = process.env;
  const targets = BACKENDS[runtime].map(builtInTarget);
  if (file) {
    const module = await import(pathToFileURL(resolve(file)).href);
    targets.push(module.default ?? module);
  }
  const chosen = targets.filter(({ name }) => !only || name === only);
  if (chosen.length === 0) throw new Error(`Cannot test backend "${only}": ${runtime} has no such backend`);
  return chosen;
}

/** One target, from before its first case to after its last. */
class Session {
  readonly #target: Target;
  #started: Promise<void> | undefined;
  #shared: Pool | undefined;

  constructor(target: Target) {
    this.#target = target;
  }

  async run(body: Body): Promise<void> {
    this.#started ??= Promise.resolve(this.#target.setUp?.());
    await this.#started;
    const cleanUps: (() => unknown)[] = [];
    try {
      await withPatience(async () => await body(this.#context(cleanUps)));
    } catch (error) {
      // A failed case may leave work behind, which must not fail the next.
      cleanUps.push(() => this.#dropSharedPool());
      throw error;
    } finally {
      for (const cleanUp of cleanUps.reverse()) await withPatience(async () => await cleanUp());
    }
  }

  async end(): Promise<void> {
    await this.#dropSharedPool();
    await this.#target.tearDown?.();
  }

  async #dropSharedPool(): Promise<void> {
    const pool = this.#shared;
    this.#shared = undefined;
    await pool?.terminate();
  }

  #context(cleanUps: (() => unknown)[]): CaseContext {
    const target = this.#target;
    const sharedPool = () => {
      this.#shared ??= target.makePool({ workers: 2 });
      return this.#shared;
    };
    const makePool = (options?: PoolOptions, wrap?: Wrap) => {
      const pool = target.makePool({ workers: 2, ...options }, wrap);
      cleanUps.push(() => pool.terminate());
      return pool;
    };
    const board = new Board();
    cleanUps.push(() => board.remove());
    return {
      backend: target.name,
      get pool() {
        return sharedPool();
      },
      makePool: makePool as typeof newPool,
      board,
      has: (capability) => target.capabilities.includes(capability),
      defer: (cleanUp) => void cleanUps.push(cleanUp),
    };
  }
}

async function withPatience(step: () => Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`Still waiting after ${PATIENCE_MS} ms`)), PATIENCE_MS);
  });
  await Promise.race([step(), late]).finally(() => clearTimeout(timer));
}

export interface CaseResult {
  name: string;
  outcome: "passed" | "failed" | "skipped";
  ms?: number;
  /** The error, or the capability that is lacking. */
  reason?: string;
}

function record(result: CaseResult): void {
  const file = process.env.ALLCORES_TEST_RESULTS;
  if (file) appendFileSync(file, `${JSON.stringify(result)}\n`);
}

async function runAndRecord(session: Session, { name, body }: Case): Promise<void> {
  const start = performance.now();
  try {
    await session.run(body);
    record({ name, outcome: "passed", ms: performance.now() - start });
  } catch (error) {
    record({ name, outcome: "failed", reason: error instanceof Error ? (error.stack ?? "") : String(error) });
    throw error;
  }
}

/** Hands every case that was declared, on every chosen target, to the test runner. */
export async function registerCases(register: Register): Promise<void> {
  const wanted = cases.filter(({ name }) => name.includes(process.env.ALLCORES_TEST_CASE ?? ""));
  for (const target of await chosenTargets()) {
    const session = new Session(target);
    const own = wanted.filter(({ isOnce }) => !isOnce || target.name === "inline");
    const lacking = ({ needs }: Case) => needs.find((need) => !target.capabilities.includes(need));
    const last = own.findLast((each) => !lacking(each));
    for (const each of own) {
      const reason = lacking(each);
      if (reason) record({ name: each.name, outcome: "skipped", reason });
      register(`${target.name} > ${each.name}${reason ? ` (no ${reason})` : ""}`, reason !== undefined, () =>
        runAndRecord(session, each).finally(() => each === last && session.end()),
      );
    }
  }
}
