/** Key lists ("shapes") let records with the same keys travel as their values alone. */
import { compileFunction } from "../base/compile_function.ts";

/** An object with more keys is a dictionary, whose keys will not recur. */
export const MOST_SHAPE_KEYS = 64;
const MOST_NODES = 8192;
const MOST_BUILDERS = 256;

/** A node in the tree of key lists seen so far. It remembers its last edge, which is nearly always the next one too. */
export class Shape {
  readonly keys: string[];
  lastKey: string | undefined;
  lastNext: Shape = this;
  /** Where this shape stands in the table of the packet numbered `packet`. */
  packet = 0;
  position = 0;
  #edges: Map<string, Shape> | undefined;

  static #nodes = 0;
  static #root = new Shape([]);

  constructor(keys: string[]) {
    this.keys = keys;
  }

  static root(): Shape {
    if (Shape.#nodes > MOST_NODES) {
      Shape.#nodes = 0;
      Shape.#root = new Shape([]);
    }
    return Shape.#root;
  }

  follow(key: string): Shape {
    this.#edges ??= new Map();
    let next = this.#edges.get(key);
    if (next === undefined) {
      next = new Shape([...this.keys, key]);
      this.#edges.set(key, next);
      Shape.#nodes++;
    }
    this.lastKey = key;
    this.lastNext = next;
    return next;
  }
}

export type RecordBuilder = (reader: { value(): unknown }) => object;

const builders = new Map<string, RecordBuilder>();

/** Compiles an object literal for these keys: several times faster than assigning them one by one. */
export function recordBuilder(keys: string[]): RecordBuilder {
  // Keys are users' text: they enter the code only as JSON strings. A plain `"__proto__":` would set the prototype.
  const fields = keys.map((key) => `${key === "__proto__" ? '["__proto__"]' : JSON.stringify(key)}:r.value()`).join();
  let builder = builders.get(fields);
  if (builder === undefined) {
    if (builders.size >= MOST_BUILDERS) builders.clear();
    builder = compileFunction("r", `return{${fields}}`) as RecordBuilder;
    builders.set(fields, builder);
  }
  return builder;
}
