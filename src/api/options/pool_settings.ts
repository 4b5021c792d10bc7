import type { Backend } from "../../../runtime/adapter.ts";
import { backends, bestThreads } from "../../../runtime/backends/registry.ts";
import { host } from "../../../runtime/hosts/host.ts";
import { nearest } from "../../base/nearest.ts";
import {
  A_BOOLEAN,
  A_COUNT,
  A_DELAY,
  A_FUNCTION,
  A_LIMIT,
  A_STRING,
  A_TIMEOUT,
  aNumber,
  checkOptions,
  isObject,
  must,
  type Rule,
  type Rules,
  refuse,
  ZERO_OR_MORE,
} from "../../base/rules.ts";
import { Batch } from "../../codec/batch.ts";
import { plainContext } from "../../codec/context.ts";
import { packOne } from "../../codec/writer.ts";
import type { Settings } from "../../engine/settings.ts";
import type { CallSite } from "../../functions/call_site.ts";
import type { AnyFunction } from "../../functions/marks.ts";
import { PreparedFunction } from "../../functions/prepared_function.ts";
import type { PoolOptions } from "./types.ts";

const ACTION = "make a pool";
const BACKEND_NAMES = ["auto", ...Object.keys(backends)];
const NEEDS_CAPABILITY = ["env", "cpuIds", "maxMemoryMb"] as const;
/** Far above any machine's cores. More is a slip, which would take the machine down. */
const MOST_WORKERS = 4096;
/** Enough to overlap I/O, and few enough that a map over files does not run out of descriptors. */
const AWAITING_AT_ONCE = 32;

const backend: Rule = (value, name, action) => {
  if (
    isObject(value)
      ? typeof value.start === "function" && isObject(value.capabilities)
      : BACKEND_NAMES.includes(value as string)
  )
    return;
  const fix = typeof value === "string" ? `Did you mean "${nearest(value, BACKEND_NAMES)}"?` : "";
  refuse(TypeError, action, name, `${BACKEND_NAMES.map((each) => `"${each}"`).join(", ")} or a Backend`, value, fix);
};

const rateLimit: Rule = (value, name, action) => {
  const rules = {
    count: A_COUNT,
    interval: aNumber("a number of milliseconds above 0", (n) => n > 0 && Number.isFinite(n)),
  };
  const given = checkOptions(action, value as Record<string, unknown>, rules, `${name}.`);
  for (const [key, rule] of Object.entries(rules)) rule(given[key], `${name}.${key}`, action);
};

const cpuIds: Rule = (value, name, action) => {
  const isFilled = (list: unknown): list is unknown[] => Array.isArray(list) && list.length > 0;
  if (!isFilled(value) || value.some((each) => Array.isArray(each) && !isFilled(each))) {
    refuse(TypeError, action, name, "a list with a core, or a list of cores, for each worker", value);
  }
  for (const core of value.flat()) ZERO_OR_MORE(core, `each of ${name}`, action);
};

const workers = aNumber(
  `a whole number from 1 to ${MOST_WORKERS}`,
  (n) => Number.isInteger(n) && n >= 1 && n <= MOST_WORKERS,
);

const POOL_RULES: Rules = {
  workers,
  leaveFree: ZERO_OR_MORE,
  backend,
  concurrencyPerWorker: A_LIMIT,
  shared: () => {},
  init: A_FUNCTION,
  initTimeout: A_TIMEOUT,
  exit: A_FUNCTION,
  exitTimeout: A_TIMEOUT,
  recycleAfter: A_LIMIT,
  maxMemoryMb: A_COUNT,
  idleTimeout: A_DELAY,
  minWorkers: ZERO_OR_MORE,
  maxQueued: aNumber("a whole number of 0 or more", (n) => n >= 0 && Math.floor(n) === n),
  rerunAfterCrash: A_BOOLEAN,
  rateLimit,
  cpuIds,
  env: must(
    "an object of strings",
    (value) => isObject(value) && Object.values(value).every((each) => typeof each === "string"),
  ),
  insights: A_BOOLEAN,
  name: A_STRING,
} satisfies Record<keyof PoolOptions, Rule>;

/** Checks a pool's options, copies its `shared` value and hooks, and fills in the defaults. */
export function poolSettings(given: PoolOptions, site: CallSite, isDefaultPool: boolean): Settings {
  const options = checkOptions(ACTION, given, POOL_RULES);
  const chosen = chooseBackend(options, isDefaultPool);
  for (const [name, value] of Object.entries(options)) if (value !== undefined) checkNotRefused(chosen, name);
  const { capabilities } = chosen;
  const hook = (fn: unknown): PreparedFunction | undefined =>
    fn ? new PreparedFunction(fn as AnyFunction, {}, "spread", capabilities, site) : undefined;
  // Inline tasks call this very pool, so a limit on them all would let waiting parents lock their children out.
  const isNesting = isDefaultPool && !capabilities.isolated;
  const perWorker = options.concurrencyPerWorker ?? (isNesting ? Number.POSITIVE_INFINITY : AWAITING_AT_ONCE);
  return {
    ...options,
    backend: chosen,
    workers: countWorkers(options),
    minWorkers: options.minWorkers ?? 0,
    maxQueued: options.maxQueued ?? Number.POSITIVE_INFINITY,
    concurrencyPerWorker: Math.min(perWorker, Number.MAX_SAFE_INTEGER),
    concurrencyPerMap: isNesting && options.concurrencyPerWorker === undefined ? AWAITING_AT_ONCE : undefined,
    shared: Batch.ofOne(packOne(options.shared, plainContext(capabilities.sharedMemory), "shared")),
    init: hook(options.init),
    exit: hook(options.exit),
    recycleAfter: options.recycleAfter ?? Number.POSITIVE_INFINITY,
    rerunAfterCrash: options.rerunAfterCrash ?? true,
    isEager: !isDefaultPool,
    terminateOnCrash: false,
  };
}

/** Throws if the backend has said that it cannot honour this option or method. */
export function checkNotRefused({ name, capabilities }: Backend, feature: string): void {
  const reason = capabilities.refuses?.[feature];
  if (reason)
    throw new TypeError(
      `Cannot use ${feature} on the ${name} backend: ${reason.replace(/\.$/, "")}. The thread and process backends have it`,
    );
}

function countWorkers({ workers: given, minWorkers = 0, leaveFree, cpuIds: cores }: PoolOptions): number {
  if (given !== undefined && minWorkers > given)
    refuse(RangeError, ACTION, "minWorkers", `at most workers, ${given}`, minWorkers);
  if (given !== undefined && leaveFree !== undefined) {
    throw new TypeError(
      `Cannot ${ACTION} with both workers and leaveFree, which only lowers the default for workers. Give one of them`,
    );
  }
  if (cores && given !== undefined && cores.length !== given && cores.length !== 1) {
    refuse(RangeError, ACTION, "cpuIds", `a list of ${given}, one for each worker, or of one for all`, cores);
  }
  if (given !== undefined || cores) return given ?? (cores as unknown[]).length;
  const fromEnv = leaveFree === undefined ? host.env("ALLCORES_WORKERS") : undefined;
  if (!fromEnv) return Math.max(1, host.cores() - (leaveFree ?? 0));
  workers(/^\s*\d+\s*$/.test(fromEnv) ? Number(fromEnv) : fromEnv, "ALLCORES_WORKERS", ACTION);
  return Number(fromEnv);
}

function chooseBackend(options: PoolOptions, isDefaultPool: boolean): Backend {
  const lacking = ({ capabilities }: Backend): string | undefined =>
    NEEDS_CAPABILITY.find((name) => options[name] !== undefined && !capabilities[name]);
  const choice = options.backend ?? defaultBackendName(isDefaultPool);
  // A thread's `env` does not reach native libraries, and its memory limit does not count buffers.
  const auto = NEEDS_CAPABILITY.some((name) => options[name] !== undefined) ? backends.process : bestThreads;
  const chosen = typeof choice === "object" ? choice : choice === "auto" ? auto : backends[choice];
  if (!chosen)
    throw new TypeError(`Cannot use the "${choice}" backend as this runtime has no Web Workers. Use backend: "thread"`);
  const lacked = lacking(chosen);
  if (lacked === undefined) return chosen;
  const fix = lacking(backends.process) ? "It needs Linux" : 'Use backend: "process"';
  throw new TypeError(`Cannot use ${lacked} on the ${chosen.name} backend here. ${fix}`);
}

function defaultBackendName(isDefaultPool: boolean): "auto" | keyof typeof backends {
  if (isDefaultPool && host.isInWorker()) return "inline";
  const name = host.env("ALLCORES_BACKEND") || "auto";
  backend(name, "ALLCORES_BACKEND", ACTION);
  return name as keyof typeof backends;
}
