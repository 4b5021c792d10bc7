/** The rules for the options of calls. Those of a pool are in `pool_settings.ts`. */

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
import { isPlainObject, isTypedArray } from "../../codec/kinds.ts";
import type { RetryOptions } from "./types.ts";

const RETRY_RULES: Rules = {
  maxAttempts: A_LIMIT,
  minTimeout: A_DELAY,
  maxTimeout: A_DELAY,
  multiplier: aNumber("a number of 1 or more", (n) => n >= 1 && Number.isFinite(n)),
  jitter: aNumber("a number from 0 to 1", (n) => n >= 0 && n <= 1),
  isRetriable: A_FUNCTION,
};

const retry: Rule = (value, name, action) => {
  if (!isObject(value)) return A_LIMIT(value, name, action);
  const { minTimeout, maxTimeout = 60_000 } = checkOptions<RetryOptions>(action, value, RETRY_RULES, "retry.");
  if (minTimeout !== undefined && minTimeout > maxTimeout)
    refuse(RangeError, action, "retry.minTimeout", `at most retry.maxTimeout, ${maxTimeout}`, minTimeout);
};

export const checkScope: Rule = (value, name, action) => {
  if (typeof value === "function") return;
  const names = isPlainObject(value)
    ? Object.keys(value)
        .filter((key) => /^[\w$]+$/.test(key))
        .join(", ")
    : "helper, k";
  throw new TypeError(
    `Cannot ${action} as ${name} must be a function, whose source keeps the names right in a minified program. Write scope: () => [${names}]`,
  );
};

function isTypedArrayClass(value: unknown): boolean {
  // Each kind has the size of its elements, and a subclass inherits it.
  return typeof value === "function" && "BYTES_PER_ELEMENT" in value;
}

export const TASK_RULES: Rules = {
  scope: checkScope,
  signal: must(
    "an AbortSignal",
    (value) => isObject(value) && "aborted" in value && typeof value.addEventListener === "function",
  ),
  timeout: A_TIMEOUT,
  retry,
  priority: aNumber("a number", (n) => !Number.isNaN(n)),
  worker: (value, name, action) => void (typeof value === "function" || ZERO_OR_MORE(value, name, action)),
  name: A_STRING,
};

const BAR_RULES: Rules = {
  label: A_STRING,
  unit: A_STRING,
  stream: must(
    '"stdout", "stderr" or an object with write(text)',
    (value) => value === "stdout" || value === "stderr" || (isObject(value) && typeof value.write === "function"),
  ),
};

const progress: Rule = (value, name, action) => {
  if (isObject(value)) checkOptions(action, value, BAR_RULES, `${name}.`);
  else if (typeof value !== "boolean" && typeof value !== "function")
    refuse(TypeError, action, name, "true, false, a function or { label, unit, stream }", value);
};

const COMMON_MAP_RULES: Rules = {
  ...TASK_RULES,
  concurrency: A_LIMIT,
  chunkSize: A_COUNT,
  maxPending: A_LIMIT,
  args: must("an array", Array.isArray),
  progress,
};
const into = must(
  "a typed array or its class, such as Float64Array",
  (value) => isTypedArray(value) || isTypedArrayClass(value),
);
const defaults = must("an object", isObject);

export const MAP_RULES: Rules = {
  ...COMMON_MAP_RULES,
  ordered: A_BOOLEAN,
  settled: A_BOOLEAN,
  index: A_BOOLEAN,
  defaults,
  into,
  total: ZERO_OR_MORE,
};
export const VALUES_RULES: Rules = { ...COMMON_MAP_RULES, settled: A_BOOLEAN, index: A_BOOLEAN, defaults };
export const CHUNKS_RULES: Rules = { ...COMMON_MAP_RULES, into, rowLength: A_COUNT, parts: A_COUNT };
