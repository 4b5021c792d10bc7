/** The half of shipping that happens at the call: it finds every function involved and copies all their data. */

import { cloneError, isCloneError } from "../codec/clone_error.ts";
import { isOpaque, isPlainObject, kindOf } from "../codec/kinds.ts";
import type { Packet } from "../codec/packet.ts";
import { packOne } from "../codec/writer.ts";
import { type BuiltInPart, type FunctionData, prototypesOf } from "../protocol/program.ts";
import { findBuiltIn } from "./built_ins.ts";
import type { CallSite } from "./call_site.ts";
import { type AnyFunction, type ModuleMark, marks, type Scope, sourceOf } from "./marks.ts";
import { ownPathOf } from "./own_exports.ts";

export interface CapturedCode {
  kind: "code";
  fn: AnyFunction;
  source: string;
  unit: number;
}

export type CapturedPart =
  CapturedCode | BuiltInPart | { kind: "module"; mark: ModuleMark } | { kind: "own"; path: string[] };

export interface CapturedUnit {
  /** Each scope function's source, and how many values it gave. */
  scopes: { source: string; length: number }[];
  site: CallSite;
}

/** What a call adds to its function. */
export interface Extras {
  scope?: Scope;
  args?: unknown[];
  defaults?: object;
  /** More functions that are prepared with the first, under the same scope. */
  others?: AnyFunction[];
  /** Values that the function will be called with. The classes of instances among them come along where they are needed. */
  inputs?: readonly unknown[];
  /** Whether the function takes an index that it will not get, so that an error's advice should add `index: true`. */
  wantsIndex?: boolean;
}

const NATIVE = /\{\s*\[native code\]\s*\}\s*$/;
/** An object with fewer functions travels as data, and those of them that are built in by reference. */
const FEWEST_IN_MODULE = 5;

export class Capture {
  /** What each part stands for on this thread. */
  readonly values: unknown[] = [];
  readonly parts: CapturedPart[] = [];
  readonly units: CapturedUnit[] = [];
  /** The part of each of `Extras.others`. */
  readonly others: number[] | undefined;
  readonly #data: FunctionData;
  readonly #partOf = new Map<object, number>();
  /** The unit of each list of values, so that a function met inside one joins that unit. */
  readonly #unitOf = new Map<object, number>();
  #currentUnit = 0;

  /** Throws a TypeError for a function that cannot travel. */
  constructor(fn: AnyFunction, { scope, args, defaults, others }: Extras, site: CallSite) {
    this.#data = { scopes: [], fields: [], args, defaults };
    const mark = marks.scoped.get(fn);
    const scopes = [...(scope ? [scope] : []), ...(mark?.scopes ?? [])];
    this.#addScoped(fn, mark?.fn ?? fn, scopes, mark?.site ?? site);
    this.others = others?.map((other) => this.#add(other, 0));
  }

  get hasData(): boolean {
    const { scopes, fields, args, defaults } = this.#data;
    return (
      scopes.some((values) => values.length > 0) || fields.length > 0 || args !== undefined || defaults !== undefined
    );
  }

  get prototypes(): (object | undefined)[] {
    return prototypesOf(this.values, (part) => this.parts[part].kind === "code");
  }

  /** Copies the data. Writing it may turn up more functions, with data of their own, and then it is written again. */
  pack(sharedMemory: boolean): Packet {
    for (;;) {
      const before = this.parts.length;
      const { scopes, fields } = this.#data;
      const data = { ...this.#data, scopes: [...scopes], fields: [...fields] };
      const { prototypes } = this;
      this.#currentUnit = 0;
      const packet = packData(data, { sharedMemory, prototypes, refer: (value) => this.#refer(value) });
      const isSettled = data.scopes.length === scopes.length && data.fields.length === fields.length;
      if (isSettled && !this.prototypes.slice(before).some(Boolean)) return packet;
    }
  }

  #refer(value: object): number | undefined {
    this.#currentUnit = this.#unitOf.get(value) ?? this.#currentUnit;
    if (typeof value === "function" || marks.modules.has(value)) return this.#add(value, this.#currentUnit);
    if (marks.exports.get(value.constructor) === "Pool") {
      throw new TypeError("Cannot send a Pool to a worker. For a map inside a task, list pmap in scope and call that");
    }
    return this.#partOf.get(value);
  }

  #addScoped(wrapper: object, fn: AnyFunction, scopes: Scope[], site: CallSite): number {
    const lists = scopes.map(valuesOf);
    const values = lists.flat();
    const unit =
      this.units.push({
        scopes: scopes.map((scope, i) => ({ source: sourceOf(scope), length: lists[i].length })),
        site,
      }) - 1;
    this.#data.scopes.push(values);
    this.#unitOf.set(values, unit);
    // The wrapper is known before its fields and scope are read, since either may hold it.
    this.#partOf.set(wrapper, this.parts.length);
    const part = this.#addNew(fn, unit);
    if (!this.#partOf.has(fn)) this.#partOf.set(fn, part);
    for (const value of values) {
      if (typeof value === "function" || marks.modules.has(value as object)) this.#add(value as object, unit);
      else if (mayBeModule(value) && !this.#partOf.has(value)) this.#addIfBuiltIn(value);
    }
    return part;
  }

  #add(value: object, unit: number): number {
    const known = this.#partOf.get(value);
    if (known !== undefined) return known;
    const mark = marks.scoped.get(value);
    if (mark) return this.#addScoped(value, mark.fn, mark.scopes, mark.site);
    this.#partOf.set(value, this.parts.length);
    return this.#addNew(value, unit);
  }

  #addIfBuiltIn(value: object): void {
    const path = ownPathOf(value);
    const part = path ? { kind: "own" as const, path } : findBuiltIn(value);
    if (part) this.#partOf.set(value, this.#push(value, part));
  }

  #addNew(value: object, unit: number): number {
    const mark = marks.modules.get(value);
    if (mark) return this.#push(value, { kind: "module", mark });
    const path = ownPathOf(value);
    if (path) return this.#push(value, { kind: "own", path });
    const fn = value as AnyFunction;
    const source = sourceOf(fn);
    const isNative = NATIVE.test(source);
    const own = isNative ? {} : ownFields(fn, source);
    const added = Object.entries(Object.getOwnPropertyDescriptors<object>(fn.prototype ?? {})).filter(
      ([, field]) => field.enumerable,
    );
    const inherited = Object.fromEntries(added.map(([key, field]) => [key, field.value]));
    const hasFields = Object.keys(own).length + added.length > 0;
    const refusal = isNative ? nativeFunctionError(fn) : madeFunctionError(fn, added);
    // A built-in written in JavaScript whose fields can be copied is recognised later, by the names it lacks.
    const builtIn = refusal || Object.values({ ...own, ...inherited }).some(isUncopyable) ? findBuiltIn(fn) : undefined;
    if (builtIn) return this.#push(fn, builtIn);
    if (refusal) throw refusal;
    const part = this.#push(fn, { kind: "code", fn, source, unit });
    if (hasFields) {
      this.#data.fields.push([part, own, inherited]);
      this.#unitOf.set(own, unit);
    }
    return part;
  }

  #push(value: unknown, part: CapturedPart): number {
    this.values.push(value);
    return this.parts.push(part) - 1;
  }
}

function packData(data: FunctionData, codec: Parameters<typeof packOne>[1]): Packet {
  try {
    return packOne(data, codec, "@");
  } catch (error) {
    if (!isCloneError(error)) throw error;
    const inUsersTerms = (error as Error).message
      .replace(/@ \.scopes\[\d+\]/, "scope")
      .replace(/@ \.fields\[\d+\]\[\d\]/, "a function's field ")
      .replace(/@ \./, "")
      .replace("@", "the scope");
    throw cloneError(inUsersTerms);
  }
}

function valuesOf(scope: Scope): unknown[] {
  const values = scope();
  if (Array.isArray(values)) return values;
  const names = isPlainObject(values) ? Object.keys(values).join(", ") : "helper, k";
  throw new TypeError(`Cannot use a scope that does not return an array. Write scope: () => [${names}]`);
}

/** Static fields as they are now. Those that the class's own source makes afresh, and a copy could not, are left to it. */
function ownFields(fn: AnyFunction, source: string): object {
  const isRemade = (key: string, value: unknown): boolean =>
    (isUncopyable(value) || (fn.prototype && value instanceof fn)) &&
    Array.from(source.matchAll(/\bstatic\s+([\w$]+)\s*=/g)).some((match) => match[1] === key);
  return Object.fromEntries(Object.entries(fn).filter(([key, value]) => !isRemade(key, value)));
}

function isUncopyable(value: unknown): boolean {
  if (typeof value === "object" && value !== null) return isOpaque(value, kindOf(value));
  return typeof value === "function" || typeof value === "symbol";
}

/** Comparing a value with the runtime's modules loads them all, so only an object full of functions is worth it. */
function mayBeModule(value: unknown): value is object {
  if (typeof value !== "object" || value === null || Symbol.iterator in value) return false;
  // Math, JSON, Reflect and their like.
  if (Object.hasOwn(value, Symbol.toStringTag) && Reflect.get(globalThis, kindOf(value)) === value) return true;
  let looked = 0;
  let functions = 0;
  for (const key in value) {
    const field = Object.getOwnPropertyDescriptor(value, key);
    if ((typeof field?.value === "function" || field?.get) && ++functions === FEWEST_IN_MODULE) return true;
    if (++looked > 100) break;
  }
  return false;
}

function nativeFunctionError(fn: AnyFunction): TypeError {
  const isBound = fn.name.startsWith("bound ");
  const name = fn.name.replace(/^bound /, "") || "fn";
  const fix = isBound
    ? `Pass the function itself, with fixed arguments in args, or wrap it: (x) => ${name}(x), with scope: () => [${name}]`
    : `Call it from an arrow, such as (x) => x.${name}(), or export it from a file and use workerModule(() => import("./file.js"))`;
  return new TypeError(
    `Cannot send "${name}" to a worker: it is a ${isBound ? "bound" : "native"} function, which has no source. ${fix}`,
  );
}

/** For a function that is more than its source and its fields. */
function madeFunctionError(fn: AnyFunction, added: [string, PropertyDescriptor][]): TypeError | undefined {
  const accessor = added.find(([, field]) => !("value" in field))?.[0];
  const isPromisified = Reflect.get(fn, Symbol.for("nodejs.util.promisify.custom")) === fn;
  if (!isPromisified && accessor === undefined) return undefined;
  const reason = isPromisified
    ? `promisify made it. Call promisify(${fn.name}) in the task, with scope: () => [promisify, ${fn.name}]`
    : `its prototype was given the accessor "${accessor}". Write it as a class, or use a workerModule`;
  return new TypeError(`Cannot send "${fn.name}" to a worker: ${reason}`);
}
