/** Versions of the helpers that esbuild, tsc and Bun call from the code they emit, each under its name without `__`. */
import { lowerGenerator } from "./lowered_generator.ts";

type Steps = Generator<unknown, unknown, unknown>;
type Fields = Record<PropertyKey, unknown>;
/** An object that `using` holds: whether its disposal is awaited, the method, and the object. */
type Held = [isAsync: unknown, dispose: unknown, value: unknown];

async function drive(steps: Steps): Promise<unknown> {
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}

function asNamespace(exports: Fields): object {
  return exports?.__esModule ? exports : { ...exports, default: exports };
}

function setName(target: object, value: string): object {
  return Object.defineProperty(target, "name", { value, configurable: true });
}

/** Defines where `Object.assign` would set, which differs for a key named `__proto__`. */
function spreadInto(target: object, source: object): object {
  return Object.defineProperties(target, Object.getOwnPropertyDescriptors({ ...source }));
}

function without(source: object, keys: PropertyKey[]): object {
  const rest: Fields = { ...source };
  for (const key of keys) delete rest[key];
  return rest;
}

function asyncIteratorOf(source: AsyncIterable<unknown>): AsyncIterator<unknown> {
  return (async function* () {
    yield* source;
  })();
}

function take(source: Iterable<unknown>, count = Number.POSITIVE_INFINITY): unknown[] {
  const taken: unknown[] = [];
  if (count > 0) for (const value of source) if (taken.push(value) === count) break;
  return taken;
}

function hold(stack: Held[], value: Fields | null | undefined, isAsync: unknown): unknown {
  const method = (name: "dispose" | "asyncDispose"): unknown => value?.[Symbol[name] ?? Symbol.for(`Symbol.${name}`)];
  const dispose = (isAsync && method("asyncDispose")) || method("dispose");
  if (value !== null && value !== undefined && typeof dispose !== "function")
    throw new TypeError("Object not disposable");
  stack.push([isAsync, dispose, value]);
  return value;
}

/** Disposes last first, and stays synchronous until something has to be awaited. */
function release(stack: Held[], error: unknown, hasError: unknown): unknown {
  const onFailure = (next: unknown): unknown => {
    const Suppressed = Reflect.get(globalThis, "SuppressedError") as (new (...args: unknown[]) => Error) | undefined;
    const message = "An error was suppressed during disposal";
    const both = (): Error =>
      Suppressed
        ? new Suppressed(next, error, message)
        : Object.assign(new Error(message), { name: "SuppressedError", error: next, suppressed: error });
    return release(stack, hasError ? both() : next, true);
  };
  for (let held = stack.pop(); held; held = stack.pop()) {
    const [isAsync, dispose, value] = held;
    try {
      const result = (dispose as (() => unknown) | undefined)?.call(value);
      if (isAsync) return Promise.resolve(result).then(() => release(stack, error, hasError), onFailure);
    } catch (next) {
      return onFailure(next);
    }
  }
  if (hasError) throw error;
  return undefined;
}

export const COMPILER_HELPERS: Readonly<Record<string, (...args: never[]) => unknown>> = {
  // esbuild, and so tsx, vitest and Bun.
  name: setName,
  publicField: (target: object, key: PropertyKey, value: unknown) => {
    spreadInto(target, { [key]: value });
    return value;
  },
  toESM: (exports: Fields, isNodeMode?: number) =>
    isNodeMode ? { ...exports, default: exports } : asNamespace(exports),
  async: (self: unknown, args: unknown[] | null, body: (...args: unknown[]) => Steps) =>
    drive(body.apply(self, args ?? [])),
  spreadValues: spreadInto,
  spreadProps: (target: object, source: object) =>
    Object.defineProperties(target, Object.getOwnPropertyDescriptors(source)),
  objRest: without,
  restKey: (key: unknown) => (typeof key === "symbol" ? key : String(key)),
  pow: (base: number, exponent: number) => base ** exponent,
  forAwait: asyncIteratorOf,
  yieldStar: (source: Iterable<unknown>) => source,
  using: hold,
  callDispose: release,
  // Bun, for a tagged template with text that is not ASCII.
  rawTemplate: (raw: string[]) => (cooked: string[]) => Object.assign([...cooked], { raw }),
  // tsc.
  setFunctionName: setName,
  importStar: asNamespace,
  importDefault: (exports: Fields) => (exports?.__esModule ? exports : { default: exports }),
  rewriteRelativeImportExtension: (path: string) => path.replace(/^(\.\.?\/.*\.[cm]?)tsx?$/, "$1js"),
  awaiter: (self: unknown, args: unknown[] | undefined, _: unknown, body: (...args: unknown[]) => Steps) =>
    drive(body.apply(self, args ?? [])),
  generator: lowerGenerator,
  assign: Object.assign,
  rest: without,
  values: (source: Iterable<unknown>) => source[Symbol.iterator](),
  read: take,
  spreadArray: (target: unknown[], source: ArrayLike<unknown>) => target.concat(Array.from(source)),
  asyncValues: asyncIteratorOf,
  addDisposableResource: (scope: { stack: Held[] }, value: Fields, isAsync: boolean) =>
    hold(scope.stack, value, isAsync),
  disposeResources: (scope: { stack: Held[]; error: unknown; hasError: boolean }) =>
    release(scope.stack, scope.error, scope.hasError),
};
