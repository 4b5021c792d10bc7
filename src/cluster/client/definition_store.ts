import type { WorkerSpec } from "../../../runtime/adapter.ts";
import type { Start } from "../../protocol/messages.ts";
import { formatOf } from "../format.ts";
import { relativeTo } from "../module_paths.ts";
import { Field } from "../names.ts";
import type { Definition, Setup, StoredSetup } from "../protocol.ts";
import type { Outbox } from "./outbox.ts";

interface Entry {
  definition: Definition;
  format: number;
  /** How many virtual workers, chunks and other definitions use it. */
  users: number;
}

/** What a pool's chunks share: its setup, functions and scopes. Each is stored in Redis once, while it is in use. */
export class DefinitionStore {
  readonly #root: string;
  readonly #outbox: Outbox;
  readonly #entries = new Map<number, Entry>();
  /** The fields that Redis should have. */
  readonly #stored = new Set<string>();
  #generation = 0;
  #start: Start | undefined;
  #setup: Setup = {};

  constructor(root: string, outbox: Outbox) {
    this.#root = root;
    this.#outbox = outbox;
  }

  /** Counts the times that Redis has lost what was stored. */
  get generation(): number {
    return this.#generation;
  }

  get setup(): Readonly<Setup> {
    return this.#setup;
  }

  /** The engine starts all workers of a pool alike, so only the first call counts. */
  setStart(start: Start, { env, maxMemoryMb }: WorkerSpec): void {
    if (this.#start) return;
    this.#start = start;
    this.#setup = { env, maxMemoryMb };
  }

  setInit(id: number, timeout: number | undefined): void {
    if (this.#setup.init) return;
    this.retain(id);
    const needs = this.#partsOf(id);
    this.#setup.init = { routine: id, needs, timeout: Number.isFinite(timeout) ? timeout : undefined };
  }

  /** The engine sends every worker the same definition under the same id. */
  add(message: Definition): void {
    if (!this.#entries.has(message.id)) {
      if (message.kind === "define") this.retain(message.program as number);
      const definition =
        message.kind === "learn" ? { ...message, program: relativeTo(this.#root, message.program) } : message;
      this.#entries.set(message.id, { definition, format: formatOf(definition), users: 0 });
    }
    this.retain(message.id);
  }

  retain(id: number): void {
    this.#entry(id).users++;
  }

  release(id: number): void {
    const entry = this.#entry(id);
    if (--entry.users > 0) return;
    this.#entries.delete(id);
    if (this.#stored.delete(Field.definition(id))) this.#outbox.erase(Field.definition(id));
    if (entry.definition.kind === "define") this.release(entry.definition.program as number);
  }

  /**
   * Stores whatever Redis lacks for running this function, and throws if that is too large. Gives the ids that a
   * chunk must name, and the format that a machine must read.
   */
  storeFor(id: number): { needs: number[]; format: number } {
    const setup: StoredSetup = [this.#setup, this.#start as Start];
    let format = formatOf(setup[1]);
    this.#storeOnce(Field.setup, setup, format);
    const needs = this.#partsOf(id);
    for (const each of [...(this.#setup.init?.needs ?? []), ...needs]) {
      const entry = this.#entry(each);
      this.#storeOnce(Field.definition(each), [entry.definition], entry.format);
      format = Math.max(format, entry.format);
    }
    return { needs, format };
  }

  /** The next chunk stores all that it needs again. */
  lostFromRedis(): void {
    this.#generation++;
    this.#stored.clear();
  }

  #storeOnce(field: string, messages: object[], format: number): void {
    if (this.#stored.has(field)) return;
    this.#outbox.store(field, messages, format);
    this.#stored.add(field);
  }

  /** The ids of a function's code and of its data, in the order in which a process needs them. */
  #partsOf(id: number): number[] {
    return [this.#entry(id).definition.program as number, id];
  }

  #entry(id: number): Entry {
    return this.#entries.get(id) as Entry;
  }
}
