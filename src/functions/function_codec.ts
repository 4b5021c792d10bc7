import type { CodecContext } from "../codec/context.ts";
import { classOf, TaskText } from "./instances.ts";
import type { AnyFunction } from "./marks.ts";

/** How one function's values are written. It refuses an instance that would arrive without a member that the task reads. */
export class FunctionCodec implements CodecContext {
  readonly sharedMemory: boolean;
  /** It is changed in place, since the inline backend's worker holds it too. */
  readonly prototypes: (object | undefined)[] = [];
  #text: TaskText | string[] = [];
  #problems: WeakMap<object, string | undefined> | undefined;

  constructor(sharedMemory: boolean) {
    this.sharedMemory = sharedMemory;
  }

  get text(): TaskText {
    if (Array.isArray(this.#text)) this.#text = new TaskText(this.#text);
    return this.#text;
  }

  update(prototypes: (object | undefined)[], text: TaskText | string[]): void {
    this.prototypes.splice(0, this.prototypes.length, ...prototypes);
    this.#text = text;
    this.#problems = undefined;
  }

  classProblem(prototype: object): string | undefined {
    this.#problems ??= new WeakMap();
    if (!this.#problems.has(prototype)) {
      const member = this.text.memberNeeded(prototype);
      const name = (classOf(prototype) as AnyFunction | undefined)?.name;
      const problem = name
        ? `is an instance of ${name}, and the task may read its "${member}". List the class: { scope: () => [${name}] }`
        : `inherits "${member}", which the task may read and a copy would lack. Send an object that has it as its own field`;
      this.#problems.set(prototype, member === undefined ? undefined : problem);
    }
    return this.#problems.get(prototype);
  }
}
