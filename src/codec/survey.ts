/**
 * Finds out early that a value will pass a limit. The writer numbers every object in a Map, so by itself it would take
 * many seconds and gigabytes to get that far. A survey walks ahead of it, and remembers only a sample of the objects.
 * It may miss that a value is too large, in which case the writer finds out later.
 */
import { Unsendable } from "./clone_error.ts";
import { MAX_DEPTH, MAX_OBJECTS, TOO_DEEP, TOO_MANY } from "./limits.ts";
import { remoteIdOf } from "./remotes.ts";

/** A value with fewer objects is never surveyed. After that `refuseEndless` looks at it each time their number doubles. */
export const FIRST_SURVEY: number = 2 ** 17;
/** From here a walk over the whole value costs little beside what writing it has cost already. */
export const MANY_OBJECTS: number = 2 ** 20;
/** One object in about this many is remembered, to estimate how many are met twice. */
const SAMPLE_GAP = 256;
/** Deeper than this a walk forgets its oldest branches, so that what getters have made can be collected. */
const MOST_BRANCHES = 256;
/** A link to an object this close above is a link to a parent, and is not followed. */
const NEAREST_ANCESTORS = 3;

const getterOf = (Object.prototype as { __lookupGetter__?(key: string): unknown }).__lookupGetter__;
const hasOwn = Object.prototype.hasOwnProperty;

/** Throws if `root` stores more objects than the limit. It reads no getter. */
export function refuseTooMany(root: object): void {
  const stored = new Walk(false, MAX_OBJECTS);
  stored.run(root);
  if (stored.distinct > MAX_OBJECTS) throw new Unsendable(undefined, TOO_MANY);
}

/**
 * Throws if the getters in `root` make up objects past a limit. `written` holds those that the writer has met so far.
 * Gives whether to ask again once there are twice as many.
 */
export function refuseEndless(root: object, written: ReadonlyMap<object, unknown>): boolean {
  // Getters are meant to be read once, so they are left alone unless they make up most of the value.
  const stored = new Walk(false, written.size / 2);
  if (stored.run(root) !== "finished" || stored.distinct >= written.size / 2) return true;

  const all = new Walk(true, MAX_OBJECTS);
  const isTooDeep = all.run(root) === "too deep";
  if (all.distinct > MAX_OBJECTS) throw new Unsendable(undefined, TOO_MANY);
  // Where objects are shared, the writer may come to the deep ones by a shorter way.
  if (isTooDeep && all.sharing < 0.01 && !written.has(all.deepest)) throw new Unsendable(undefined, TOO_DEEP);
  return false;
}

interface Branch {
  owner: object;
  children: object[];
  next: number;
  depth: number;
}

/** One depth-first walk. */
class Walk {
  deepest: object = this;
  readonly #readsGetters: boolean;
  readonly #enough: number;
  #branches: Branch[] = [];
  /** For each remembered object, whether it has been met again. */
  readonly #sample = new Map<object, boolean>();
  #metAgain = 0;
  #visits = 1;
  #nextSample = 1;

  /** It stops once it has met more than `enough` distinct objects. */
  constructor(readsGetters: boolean, enough: number) {
    this.#enough = enough;
    this.#readsGetters = readsGetters;
  }

  /** The share of visits to an object that were not the last one. */
  get sharing(): number {
    return this.#metAgain / Math.max(1, this.#sample.size);
  }

  /** Exact when no object is shared. A few hundred shared objects among millions can go unnoticed. */
  get distinct(): number {
    // Three standard deviations more, so that the estimate errs on the low side.
    const shared = this.#metAgain + 3 * Math.sqrt(this.#metAgain);
    return this.#visits * (1 - shared / Math.max(1, this.#sample.size));
  }

  /** "tangled" means that too many objects are shared for the walk to tell anything. */
  run(root: object): "finished" | "enough" | "too deep" | "tangled" {
    const enough = this.#enough;
    this.#open(root, 0);
    for (let branch = this.#branches.at(-1); branch; branch = this.#branches.at(-1)) {
      if (this.#visits > enough) {
        if (this.distinct > enough) return "enough";
        if (this.#visits > enough * 2) return "tangled";
      }
      if (this.#metAgain > 100 && this.sharing > 0.5) return "tangled";
      if (branch.next === branch.children.length) {
        this.#branches.pop();
        continue;
      }
      this.deepest = branch.children[branch.next++];
      if (branch.depth > MAX_DEPTH + MOST_BRANCHES) return "too deep";
      this.#open(this.deepest, branch.depth + 1);
    }
    return "finished";
  }

  #open(owner: object, depth: number): void {
    const children = Array.isArray(owner) ? this.#elementsOf(owner) : this.#childrenOf(owner);
    if (children === undefined) return;
    if (this.#branches.length === MOST_BRANCHES * 2) this.#branches = this.#branches.slice(MOST_BRANCHES);
    this.#branches.push({ owner, children, next: 0, depth });
  }

  /** An array whose elements are all new is its own list, which spares copying a long one. */
  #elementsOf(array: unknown[]): object[] | undefined {
    let found: object[] | undefined;
    let at = 0;
    // It stops at a hole, since a sparse array may be billions long.
    for (; at < array.length && at in array && this.#visits <= this.#enough * 2; at++) {
      const element = array[at];
      if (this.#visit(element)) found?.push(element as object);
      else found ??= Array.prototype.slice.call(array, 0, at);
    }
    if (found === undefined && at < array.length) found = Array.prototype.slice.call(array, 0, at);
    const children = found ?? (array as object[]);
    return children.length > 0 ? children : undefined;
  }

  #childrenOf(owner: object): object[] | undefined {
    if (owner instanceof Map)
      return this.#elementsOf([...Map.prototype.keys.call(owner), ...Map.prototype.values.call(owner)]);
    if (owner instanceof Set) return this.#elementsOf([...Set.prototype.values.call(owner)]);
    if (ArrayBuffer.isView(owner)) return undefined;
    let children: object[] | undefined;
    for (const key in owner) {
      if (!hasOwn.call(owner, key) || (!this.#readsGetters && isGetter(owner, key))) continue;
      const child = (owner as Record<string, unknown>)[key];
      if (!this.#visit(child)) continue;
      if (children) children.push(child as object);
      else children = [child as object];
    }
    return children;
  }

  /** Counts an object, and gives whether to look inside it. */
  #visit(value: unknown): boolean {
    if (typeof value !== "object" || value === null || remoteIdOf(value) !== undefined) return false;
    const branches = this.#branches;
    for (let i = Math.max(0, branches.length - NEAREST_ANCESTORS); i < branches.length; i++) {
      if (branches[i].owner === value) return false;
    }
    const wasMetAgain = this.#sample.get(value);
    if (wasMetAgain === false) {
      this.#sample.set(value, true);
      this.#metAgain++;
    }
    if (wasMetAgain !== undefined) return false;
    if (++this.#visits > this.#nextSample) {
      this.#sample.set(value, false);
      // The gaps vary, so that a pattern in the data cannot hide from the sample.
      this.#nextSample += 1 + ((Math.imul(this.#sample.size, 0x9e3779b1) >>> 16) % (SAMPLE_GAP * 2));
    }
    return true;
  }
}

function isGetter(owner: object, key: string): boolean {
  return (getterOf ? getterOf.call(owner, key) : Object.getOwnPropertyDescriptor(owner, key)?.get) !== undefined;
}
