/** What happens at the call: every function involved is found, and all their data is copied. */
import { Batch } from "../codec/batch.ts";
import { cloneError, isCloneError } from "../codec/clone_error.ts";
import { isPlainObject, kindOf } from "../codec/kinds.ts";
import type { Packet } from "../codec/packet.ts";
import { unpackOne } from "../codec/reader.ts";
import { remoteIdOf } from "../codec/remotes.ts";
import { packOne } from "../codec/writer.ts";
import { type BuiltInPart, type CodePart, type FunctionData, prototypesOf } from "../protocol/program.ts";
import { classChainOf } from "../worker/class_chain.ts";
import { isRemoteObject } from "../worker/remote_object.ts";
import { findBuiltIn } from "./built_ins.ts";
import type { CallSite } from "./call_site.ts";
import { isUncopyable, madeFunctionError, nativeFunctionError, ownFields, patchesOf } from "./function_fields.ts";
import { classOf } from "./instances.ts";
import {
  type AnyFunction,
  type BuiltPlace,
  builtSourceOf,
  type ImportMark,
  type ModuleMark,
  marks,
  type Scope,
  sourceOf,
} from "./marks.ts";
import { ownPathOf } from "./own_exports.ts";

export interface CapturedCode {
  kind: "code";
  /** For a value of `perWorker`, the function that makes it. */
  fn: AnyFunction;
  source: string;
  unit: number;
  site: CallSite;
  /** Set if `source` is the text that the plugin recorded. */
  place?: BuiltPlace;
  /** The value that the user passed or listed, and that this function is or was found in. */
  origin: object | undefined;
  perWorker?: CodePart["perWorker"];
  /** A class that comes along only because the task is given instances of it. */
  isForInstances?: boolean;
}

export type CapturedPart =
  | CapturedCode
  | BuiltInPart
  | { kind: "module"; mark: ModuleMark }
  | { kind: "own"; path: string[] }
  | { kind: "import"; mark: ImportMark }
  | { kind: "refused"; error: TypeError; origin: object | undefined }
  | { kind: "dropped" };

export interface CapturedUnit {
  /** Each scope function's source, and how many values it gave. */
  scopes: { source: string; length: number; place?: BuiltPlace }[];
  site: CallSite;
  /** Whether its functions are read from the plugin's record. A bundle's names and the original ones must not mix. */
  isBuilt: boolean;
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
  readonly wantsIndex: boolean;
  /** The prototypes of the instances in the data whose classes are not among the parts. */
  readonly otherPrototypes: Set<object> = new Set();
  #data: FunctionData;
  readonly #partOf = new Map<object, number>();
  /** For each list of values and set of fields, the unit that a function met inside it joins. */
  readonly #unitOf = new Map<object, number>();
  readonly #originOf = new Map<unknown, object | undefined>();
  #currentUnit = 0;
  #currentOrigin: object | undefined;

  constructor(fn: AnyFunction, { scope, args, defaults, others, wantsIndex }: Extras, site: CallSite) {
    this.#data = { scopes: [], fields: [], args, defaults };
    this.wantsIndex = wantsIndex === true;
    const mark = marks.scoped.get(fn);
    const scopes = [...(scope ? [scope] : []), ...(mark?.scopes ?? [])];
    this.#addScoped(fn, mark?.fn ?? fn, scopes, mark?.site ?? site);
    this.others = others?.map((other) => this.#addOrigin(other, 0));
    for (const rest of [args, defaults]) this.#originOf.set(rest, undefined);
  }

  get hasData(): boolean {
    const { scopes, fields, args, defaults } = this.#data;
    return (
      scopes.some((values) => values.length > 0) || fields.length > 0 || args !== undefined || defaults !== undefined
    );
  }

  /** Whether the data has no object that a task could change. Imported data is checked for that as it is found. */
  get isReadOnly(): boolean {
    const { scopes, fields, args = [], defaults } = this.#data;
    const isFixed = (value: unknown): boolean => typeof value !== "object" || value === null;
    return (
      fields.length === 0 &&
      defaults === undefined &&
      args.every(isFixed) &&
      scopes.every((values) => values.every(isFixed))
    );
  }

  get prototypes(): (object | undefined)[] {
    return prototypesOf(this.values, (part) => /^(code|import)$/.test(this.parts[part].kind));
  }

  /** The text of the functions, without the classes that came for their instances. */
  get sources(): string[] {
    return this.parts.flatMap((part) => (part.kind === "code" && !part.isForInstances ? [part.source] : []));
  }

  /** What, besides the text of its functions, decides what is found for it. */
  get fingerprint(): unknown {
    const parts = this.parts.map((part) => {
      if (part.kind === "code") return [part.place, part.isForInstances];
      return part.kind === "import" ? part.mark : part.kind;
    });
    return [parts, this.others, this.units.map(({ site }) => site.frames)];
  }

  /** The first function that has no source to send. */
  get refusal(): TypeError | undefined {
    return this.parts.find((part) => part.kind === "refused")?.error;
  }

  /** The objects and functions that the user passed or listed. */
  get origins(): object[] {
    return [...new Set(this.#originOf.values())].filter((origin) => origin !== undefined);
  }

  /** Where a scope lists this value. */
  entryOf(value: object): { unit: number; index: number } | undefined {
    const unit = this.#data.scopes.findIndex((values) => values.includes(value));
    return unit < 0 ? undefined : { unit, index: this.#data.scopes[unit].indexOf(value) };
  }

  isClassForInstances(value: object | undefined): boolean {
    const part = this.parts[this.#partOf.get(value as object) ?? -1];
    return part?.kind === "code" && part.isForInstances === true;
  }

  /** Adds the class of some instances, with its parents. Gives whether that added a part. */
  addClass(prototype: object): boolean {
    const before = this.parts.length;
    for (const each of classChainOf(prototype)) {
      const made = classOf(each);
      // A parent that is a plain function is found by its name in the class.
      if (!made || this.#partOf.has(made) || (each !== prototype && !sourceOf(made).startsWith("class"))) break;
      const part = this.parts[this.#addOrigin(made, 0)];
      if (part.kind === "code") part.isForInstances = true;
    }
    return this.parts.length > before;
  }

  /** Turns each value that has been marked as an import into one, and drops what was found inside it. */
  adoptImports(): void {
    for (const value of new Set([...this.origins, ...(this.values as object[])])) {
      const mark = marks.imported.get(value);
      const index = this.#partOf.get(value);
      if (!mark || this.parts[index ?? -1]?.kind === "import") continue;
      this.parts.forEach((part, i) => {
        if (i === index || !("origin" in part) || part.origin !== value) return;
        this.#partOf.delete(this.values[i] as object);
        [this.parts[i], this.values[i]] = [{ kind: "dropped" }, undefined];
      });
      if (index === undefined) this.#partOf.set(value, this.#push(value, { kind: "import", mark }));
      else this.parts[index] = { kind: "import", mark };
    }
    this.#data.fields = this.#data.fields.filter(([part]) => this.parts[part].kind === "code");
  }

  /** From now on the data is what `packet` holds, whatever has become of the user's values. */
  keepDataOf(packet: Packet, sharedMemory: boolean): void {
    const codec = { sharedMemory, prototypes: this.prototypes, resolve: (part: number) => this.values[part] };
    this.#data = unpackOne(Batch.ofOne(packet).slice(0, 1), codec) as FunctionData;
  }

  /** Copies the data. Writing it may turn up more functions, with data of their own, and then it is written again. */
  pack(sharedMemory: boolean, imported?: unknown[]): Packet {
    const refer = (value: object): number | undefined => this.#refer(value);
    const classProblem = (prototype: object): undefined => void this.otherPrototypes.add(prototype);
    for (;;) {
      const before = this.parts.length;
      const { scopes, fields } = this.#data;
      const data = { ...this.#data, scopes: [...scopes], fields: [...fields], ...(imported && { imported }) };
      const { prototypes } = this;
      this.#currentUnit = 0;
      this.otherPrototypes.clear();
      const packet = packData(data, { sharedMemory, prototypes, refer, classProblem });
      const isSettled = data.scopes.length === scopes.length && data.fields.length === fields.length;
      if (isSettled && !this.prototypes.slice(before).some(Boolean)) return packet;
    }
  }

  #refer(value: object): number | undefined {
    this.#currentUnit = this.#unitOf.get(value) ?? this.#currentUnit;
    if (this.#originOf.has(value)) this.#currentOrigin = this.#originOf.get(value);
    if (isCode(value)) return this.#add(value, this.#currentUnit);
    if (marks.exports.get(value.constructor) === "Pool") {
      throw new TypeError("Cannot send a Pool to a worker. For a map inside a task, list pmap in scope and call that");
    }
    return this.#partOf.get(value);
  }

  #addScoped(wrapper: object, fn: AnyFunction, scopes: Scope[], site: CallSite): number {
    const lists = scopes.map(valuesOf);
    const values = lists.flat();
    const isBuilt = marks.builtFiles.size > 0 && [fn, ...scopes].every((each) => marks.built.has(each));
    const described = scopes.map((scope, i) => ({ ...textOf(scope, isBuilt), length: lists[i].length }));
    const unit = this.units.push({ scopes: described, site, isBuilt }) - 1;
    this.#data.scopes.push(values);
    this.#unitOf.set(values, unit);
    // The wrapper is known before its fields and scope are read, since either may hold it.
    this.#partOf.set(wrapper, this.parts.length);
    this.#noteOrigin(fn);
    const part = this.#addNew(fn, unit);
    if (!this.#partOf.has(fn)) this.#partOf.set(fn, part);
    for (const value of values as object[]) {
      // A proxy is data: the codec writes its id.
      if (Object(value) !== value || remoteIdOf(value) !== undefined) continue;
      this.#noteOrigin(value);
      if (isCode(value)) this.#add(value, unit);
      else if (mayBeModule(value) && !this.#partOf.has(value)) this.#addIfBuiltIn(value);
    }
    return part;
  }

  #noteOrigin(value: object): void {
    this.#originOf.set(value, value);
    this.#currentOrigin = value;
  }

  #addOrigin(value: object, unit: number): number {
    this.#noteOrigin(value);
    return this.#add(value, unit);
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
    if (isRemoteObject(value)) {
      throw new TypeError(
        "Cannot send this actor, proxy or member of one as a function, as it stays on the caller. " +
          "List the proxy itself in scope and call it from the task; for an actor, list proxy(theActor)",
      );
    }
    const mark = marks.modules.get(value);
    if (mark) return this.#push(value, { kind: "module", mark });
    const path = ownPathOf(value);
    if (path) return this.#push(value, { kind: "own", path });
    const origin = this.#currentOrigin;
    const { site, isBuilt } = this.units[unit];
    const made = marks.perWorker.get(value);
    if (made) {
      const { make, key } = made;
      const text = textOf(make, marks.built.has(make));
      return this.#push(value, { kind: "code", fn: make, ...text, unit, site: made.site, origin, perWorker: { key } });
    }
    const imported = marks.imported.get(value);
    if (imported) return this.#push(value, { kind: "import", mark: imported });
    const fn = value as AnyFunction;
    const { source, place } = textOf(fn, isBuilt);
    const isNative = NATIVE.test(source);
    const own = isNative ? {} : ownFields(fn, source);
    const added = Object.entries(Object.getOwnPropertyDescriptors<object>(fn.prototype ?? {})).filter(
      ([key, field]) => field.enumerable || (key !== "constructor" && !source.startsWith("class")),
    );
    const inherited = Object.fromEntries(added.map(([key, field]) => [key, field.value]));
    const patches = patchesOf(fn);
    const hasFields = Object.keys(own).length + added.length + patches.length > 0;
    const error = isNative ? nativeFunctionError(fn) : madeFunctionError(fn, added);
    // A built-in written in JavaScript whose fields can be copied is recognised later, by the names it lacks.
    const holdsCode = patches.length > 0 || Object.values({ ...own, ...inherited }).some(isUncopyable);
    const builtIn = error || holdsCode ? findBuiltIn(fn) : undefined;
    if (builtIn) return this.#push(fn, builtIn);
    if (error) return this.#push(fn, { kind: "refused", error, origin });
    const part = this.#push(fn, { kind: "code", fn, source, place, unit, site, origin });
    if (hasFields) {
      this.#data.fields.push(patches.length > 0 ? [part, own, inherited, patches] : [part, own, inherited]);
      this.#unitOf.set(own, unit);
      this.#originOf.set(own, origin);
    }
    return part;
  }

  #push(value: unknown, part: CapturedPart): number {
    this.values.push(value);
    return this.parts.push(part) - 1;
  }
}

/** Whether a value travels as a part, and not as a copy. */
function isCode(value: object): boolean {
  return (
    typeof value === "function" || marks.modules.has(value) || marks.perWorker.has(value) || marks.imported.has(value)
  );
}

function textOf(fn: AnyFunction, isBuilt: boolean): { source: string; place?: BuiltPlace } {
  const source = isBuilt ? builtSourceOf(fn) : undefined;
  return source === undefined ? { source: sourceOf(fn) } : { source, place: marks.built.get(fn) };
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
