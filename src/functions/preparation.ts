/** The steps from a call to what workers are sent. They are repeated as imports and classes turn up. */
import { Batch } from "../codec/batch.ts";
import { isCloneError } from "../codec/clone_error.ts";
import type { Packet } from "../codec/packet.ts";
import type { Capture } from "./capture.ts";
import { finding } from "./finder_loader.ts";
import { prototypesIn, TaskText } from "./instances.ts";
import { type Linked, link } from "./link.ts";
import { NotReady, Recapture } from "./retry.ts";

/** The function has no source to send. The call throws this at once, where it can be known at once. */
export class Refused {
  readonly error: unknown;
  constructor(error: unknown) {
    this.error = error;
  }
}

export class Preparation {
  readonly capture: Capture;
  readonly #sharedMemory: boolean;
  /** The prototypes of the instances among the call's inputs. */
  readonly #given: object[];
  #packet: Packet | undefined;
  #isPacked = false;
  #hasWaited = false;
  #usesOuterCode = false;

  constructor(capture: Capture, inputs: readonly unknown[] | undefined, sharedMemory: boolean) {
    this.capture = capture;
    this.#sharedMemory = sharedMemory;
    this.#given = prototypesIn(inputs) ?? [];
  }

  /** The data, if a task cannot change it. */
  get readOnlyPacket(): Packet | undefined {
    return this.capture.isReadOnly ? this.#packet : undefined;
  }

  get data(): Batch | undefined {
    return this.#packet && Batch.ofOne(this.#packet);
  }

  /** Copies the data, and adds the classes that the functions' own text needs. */
  copyData(usesOuterCode: boolean = this.#usesOuterCode): void {
    const { capture } = this;
    for (;;) {
      if (!this.#isPacked) this.#pack();
      const candidates = [...this.#given, ...capture.otherPrototypes];
      const text = candidates.length > 0 ? new TaskText(capture.sources) : undefined;
      const added = candidates.filter(
        (prototype) => text?.wants(prototype, usesOuterCode) && capture.addClass(prototype),
      );
      if (added.length === 0) return;
      this.#isPacked = false;
    }
  }

  /** Throws `NotReady` if something has to load first. Call it again after that. */
  link(name: string): Linked {
    for (;;) {
      try {
        this.copyData();
        const linked = link(this.capture, name);
        if (linked.program.found && this.#addClassesForOuterCode()) continue;
        if (linked.imported?.length) this.#addImported(linked.imported.map((read) => read()));
        return linked;
      } catch (error) {
        if (error instanceof NotReady) {
          // Items may be written before the wait is over, so their classes have to be known now.
          if (this.#isPacked) this.#addClassesForOuterCode();
          this.#hasWaited = true;
        }
        if (!(error instanceof Recapture)) throw error;
        this.capture.adoptImports();
        this.#isPacked = false;
      }
    }
  }

  #addClassesForOuterCode(): boolean {
    const before = this.capture.parts.length;
    this.#usesOuterCode = true;
    this.copyData();
    return this.capture.parts.length > before;
  }

  #addImported(values: unknown[]): void {
    if (this.#hasWaited && this.#packet) this.capture.keepDataOf(this.#packet, this.#sharedMemory);
    this.#packet = this.capture.pack(this.#sharedMemory, values);
  }

  /** What cannot be copied may be a package's export, which workers import instead. */
  #pack(): void {
    const { capture } = this;
    for (;;) {
      let problem: unknown;
      try {
        this.#packet = capture.hasData ? capture.pack(this.#sharedMemory) : undefined;
      } catch (error) {
        problem = isCloneError(error) ? error : new Refused(error);
      }
      problem = capture.refusal ? new Refused(capture.refusal) : problem;
      this.#isPacked = problem === undefined;
      if (this.#isPacked) return;
      if (!finding().markNamedImports(capture, capture.origins)) throw finding().adviseOnRefused(capture) ?? problem;
      capture.adoptImports();
    }
  }
}
