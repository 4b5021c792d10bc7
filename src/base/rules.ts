import { nearest } from "./nearest.ts";
import { preview } from "./preview.ts";

/** Throws if `value` is not valid for the option `name`. `action` is what follows "Cannot" in the message. */
export type Rule = (value: unknown, name: string, action: string) => void;
export type Rules = Record<string, Rule>;

/** Names that other libraries use, each with the option that means the same here. */
const OTHER_NAMES: Record<string, string> = {
  maxThreads: "workers",
  threads: "workers",
  processes: "workers",
  size: "workers",
  workerData: "shared",
  retries: "retry",
  abortSignal: "signal",
  backpressure: "maxPending",
  stopOnError: "settled",
  batchSize: "chunkSize",
  limit: "concurrency",
  workers: "concurrency",
};

/** Throws "Cannot <action> as <name> must be <wanted>: current value is <value>. <fix>". */
export function refuse(
  Kind: new (message: string) => Error,
  action: string,
  name: string,
  wanted: string,
  value: unknown,
  fix = "",
): never {
  throw new Kind(
    `Cannot ${action} as ${name} must be ${wanted}: current value is ${preview([value])}${fix && `. ${fix}`}`,
  );
}

export function must(wanted: string, fits: (value: unknown) => boolean): Rule {
  return (value, name, action) => void (fits(value) || refuse(TypeError, action, name, wanted, value));
}

/** Throws a TypeError for anything but a number, and a RangeError for a number that does not fit. */
export function aNumber(wanted: string, fits: (value: number) => boolean): Rule {
  return (value, name, action) => {
    if (typeof value !== "number") refuse(TypeError, action, name, wanted, value);
    if (!fits(value)) refuse(RangeError, action, name, wanted, value);
  };
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const A_BOOLEAN: Rule = must("true or false", (value) => typeof value === "boolean");
export const A_FUNCTION: Rule = must("a function", (value) => typeof value === "function");
export const A_STRING: Rule = must("a string", (value) => typeof value === "string");
export const A_COUNT: Rule = aNumber("a whole number of 1 or more", (n) => Number.isSafeInteger(n) && n >= 1);
/** As `A_COUNT`, but it may be Infinity. */
export const A_LIMIT: Rule = aNumber("a whole number of 1 or more", (n) => n >= 1 && Math.floor(n) === n);
export const ZERO_OR_MORE: Rule = aNumber("a whole number of 0 or more", (n) => Number.isSafeInteger(n) && n >= 0);
export const A_TIMEOUT: Rule = aNumber("a number of milliseconds above 0", (n) => n > 0);
export const A_DELAY: Rule = aNumber("a number of milliseconds, 0 or more", (n) => n >= 0);

/** Checks every option that is not undefined, and gives a copy that later changes to `options` do not reach. */
export function checkOptions<T extends object>(action: string, options: T, rules: Rules, prefix = ""): T {
  if (!isObject(options)) refuse(TypeError, action, prefix.slice(0, -1) || "the options", "an object", options);
  const copy = { ...options };
  for (const [key, value] of Object.entries(copy)) {
    if (!Object.hasOwn(rules, key)) {
      const meant =
        Object.hasOwn(OTHER_NAMES, key) && OTHER_NAMES[key] in rules
          ? OTHER_NAMES[key]
          : nearest(key, Object.keys(rules));
      throw new TypeError(
        `Cannot ${action} as ${preview([prefix + key])} is not one of its options. Did you mean "${prefix}${meant}"?`,
      );
    }
    if (value !== undefined) rules[key](value, prefix + key, action);
  }
  return copy;
}
