/** Tells which classes a task needs, so that an instance does not arrive without the members that the task reads. */
import { hasPrivateMembers } from "../codec/kinds.ts";
import { remoteIdOf } from "../codec/remotes.ts";
import { classChainOf } from "../worker/class_chain.ts";
import { STANDARD_GLOBALS } from "./globals.ts";
import { marks, sourceOf } from "./marks.ts";

/** A word that follows a dot, or stands where a pattern or a string could name a member. */
const MEMBER = /([\w$]*)\s*[.{,"'`]\s*(?=([a-z_$][\w$]*))/gi;
/** Members that the language calls without the code naming them, each with the code that may make it do so. */
const CALLED_UNNAMED: [member: PropertyKey, cause: RegExp][] = [
  ["toJSON", /\bstringify\b/],
  ["toString", /\$\{|\bString\(|\bjoin\(|["'`]\s*\+|\+\s*["'`]/],
  ["valueOf", /[-+*/<]|[^=]>|\b(Number|Math)\b/],
  [Symbol.toPrimitive, /[-+*/<`]|[^=]>|\b(Number|Math|String)\b/],
  [Symbol.iterator, /\bof\b|\.\.\.|\bfrom\(|[(,\s]\[|\bnew (Set|Map)\b|yield\s*\*/],
  [Symbol.asyncIterator, /\bfor await\b|\bfromAsync\b/],
];
const COMPUTED_MEMBER = /[\w$)\].]\[[^\d\]]/;
/** How far inputs are searched. An instance that is missed is refused as it is sent, if the task needs its class. */
const MOST_OBJECTS = 200;
const MOST_OBJECTS_AMONG_INSTANCES = 100_000;
const MOST_MEMBERS = 16;

/** The code of a task, as far as it shows which members the task reads. */
export class TaskText {
  readonly #text: string;
  readonly #runsUnseenCode: boolean;
  #words: Set<string> | undefined;

  constructor(sources: string[], runsUnseenCode = false) {
    this.#text = sources.join("\n");
    this.#runsUnseenCode = runsUnseenCode;
  }

  mentions(member: string): boolean {
    this.#words ??= new Set(
      Array.from(this.#text.matchAll(MEMBER), ([, owner, word]) => (STANDARD_GLOBALS.has(owner) ? "" : word)),
    );
    return this.#words.has(member) || CALLED_UNNAMED.some(([key, cause]) => key === member && cause.test(this.#text));
  }

  /** A member that only the class has and that the task reads, if there is one. */
  memberNeeded(prototype: object): string | undefined {
    const members = classChainOf(prototype)
      .flatMap((each) => Reflect.ownKeys(each))
      .filter((key) => key !== "constructor");
    const isNeeded = (key: PropertyKey): boolean =>
      this.#runsUnseenCode ||
      (typeof key === "string"
        ? this.mentions(key)
        : CALLED_UNNAMED.some(([member, cause]) => member === key && cause.test(this.#text)));
    const isTested = (each: object): boolean =>
      this.#text.includes("instanceof") && this.#text.includes(each.constructor?.name);
    const needed = members.find(isNeeded) ?? (classChainOf(prototype).some(isTested) ? "constructor" : undefined);
    return needed === undefined ? undefined : String(needed);
  }

  /** Whether the class is needed, or may be and can be sent. */
  wants(prototype: object, usesOuterCode: boolean): boolean {
    if (this.memberNeeded(prototype) !== undefined) return true;
    const hasMembers = classChainOf(prototype).some((each) => Reflect.ownKeys(each).length > 1);
    const mayRead = usesOuterCode || (hasMembers && COMPUTED_MEMBER.test(this.#text)) || this.mentions("constructor");
    return (
      mayRead && classChainOf(prototype).length > 0 && !hasPrivateMembers(prototype) && isWrittenAsClass(prototype)
    );
  }
}

/** The class of an instance with this prototype. An object made by `Object.create(defaults)` has none. */
export function classOf(prototype: object): object | undefined {
  const made = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof made === "function" && made.prototype === prototype && !marks.exports.has(made) ? made : undefined;
}

/** The prototypes of the instances in the first part of `inputs`. It runs no getter and reads no iterator of the user's. */
export function prototypesIn(inputs: readonly unknown[] | undefined): object[] | undefined {
  if (!inputs?.some((input) => typeof input === "object")) return undefined;
  let prototypes: object[] | undefined;
  const objects = new Set<object>([inputs]);
  let left = MOST_OBJECTS;
  for (const value of objects) {
    if (--left < 0) break;
    if (ArrayBuffer.isView(value) || remoteIdOf(value) !== undefined) continue;
    const prototype = Object.getPrototypeOf(value);
    const isInstance =
      prototype !== Object.prototype && prototype !== Array.prototype && classChainOf(prototype).length > 0;
    // The input of a map is never sent, only its items are.
    const isCollection = isInstance && isIterable(value) && inputs.includes(value);
    if (isCollection && !(Array.isArray(value) || value instanceof Map || value instanceof Set)) continue;
    if (isInstance && !isCollection && !prototypes?.includes(prototype)) {
      // A list with one instance may hold those of other classes anywhere.
      if (!prototypes) {
        left = MOST_OBJECTS_AMONG_INSTANCES;
        for (const input of inputs) addMembers(input, objects, left);
      }
      prototypes = [...(prototypes ?? []), prototype];
    }
    addMembers(value, objects, prototypes ? left : MOST_MEMBERS);
  }
  return prototypes;
}

function addMembers(value: unknown, objects: Set<object>, most: number): void {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || remoteIdOf(value) !== undefined)
    return;
  let left = most;
  const add = (member: unknown): boolean => {
    if (typeof member === "object" && member !== null) objects.add(member);
    return --left > 0;
  };
  const field = (key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(value, key)?.value;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length && add(field(i)); ) i++;
  } else if (value instanceof Map || value instanceof Set) {
    for (const member of (value instanceof Map ? Map : Set).prototype.values.call(value)) if (!add(member)) break;
  } else for (const key in value) if (!add(field(key))) break;
}

function isIterable(value: object): boolean {
  return Symbol.iterator in value || Symbol.asyncIterator in value;
}

function isWrittenAsClass(prototype: object): boolean {
  const made = classOf(prototype);
  return made !== undefined && sourceOf(made).startsWith("class");
}
