import { relativeTo } from "../module_paths.ts";
import type { Definition } from "../protocol.ts";

interface Entry {
  definition: Definition;
  holders: number;
}

/** A pool's functions and scopes, once each, for as long as a lane, a chunk or another definition holds them. */
export class DefinitionStore {
  readonly #entries = new Map<number, Entry>();
  readonly #root: string;
  readonly #onDrop: (id: number) => void;

  constructor(root: string, onDrop: (id: number) => void) {
    this.#root = root;
    this.#onDrop = onDrop;
  }

  /** Every lane is sent the same definition under the same id. */
  add(message: Definition): void {
    if (this.#entries.has(message.id)) {
      this.hold(message.id);
      return;
    }
    if (message.kind === "define") this.hold(message.program as number);
    const definition =
      message.kind === "learn" ? { ...message, program: relativeTo(this.#root, message.program) } : message;
    this.#entries.set(message.id, { definition, holders: 1 });
  }

  get(id: number): Definition {
    return this.#entry(id).definition;
  }

  /** The routine's program, then the routine. */
  needsOf(routine: number): number[] {
    return [this.get(routine).program as number, routine];
  }

  hold(id: number): void {
    this.#entry(id).holders++;
  }

  release(id: number): void {
    const entry = this.#entry(id);
    if (--entry.holders > 0) return;
    this.#entries.delete(id);
    this.#onDrop(id);
    if (entry.definition.kind === "define") this.release(entry.definition.program as number);
  }

  #entry(id: number): Entry {
    return this.#entries.get(id) as Entry;
  }
}
