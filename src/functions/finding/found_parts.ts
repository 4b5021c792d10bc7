import type { CodePart, Link, Part } from "../../protocol/program.ts";
import type { Read } from "./current_values.ts";

/** Where a value is in a worker. */
export type Source = Pick<Link, "from" | "index" | "path">;

/** The parts of a program, to which found code is added. */
export class FoundParts {
  readonly parts: Part[];
  /** For each added part that is a class of the caller's, its prototype. */
  readonly prototypes: Map<number, object> = new Map();
  /** Reads each value of `FunctionData.imported`. */
  readonly imported: Read[] = [];
  readonly #order: number[] = [];
  readonly #makers: { index: number; rank: number[] }[] = [];
  readonly #byJson = new Map<string, number>();

  constructor(parts: Part[]) {
    this.parts = parts;
  }

  /** Those that run code as they are made. `perWorker` functions come last, in the order in which the caller ran them. */
  get order(): number[] {
    const makers = this.#makers.toSorted((a, b) => a.rank[0] - b.rank[0] || a.rank[1] - b.rank[1]);
    return [...this.#order, ...makers.map(({ index }) => index)];
  }

  add(part: Part): Source {
    return { from: "part", index: this.parts.push(part) - 1, path: [] };
  }

  /** Adds a module or a built-in, unless the same one is there already. */
  addOnce(part: Part): Source {
    const json = JSON.stringify(part);
    if (!this.#byJson.has(json)) this.#byJson.set(json, this.add(part).index);
    return { from: "part", index: this.#byJson.get(json) as number, path: [] };
  }

  addImported(read: Read): Source {
    return { from: "imported", index: this.imported.push(read) - 1, path: [] };
  }

  noteEager(index: number): void {
    this.#order.push(index);
  }

  noteMaker(index: number, rank: number[]): void {
    this.#makers.push({ index, rank });
  }

  /** Makes the part at `index`, or a new one, stand for a value that is found elsewhere. */
  alias(source: Source, name: string, index: number = this.parts.length): number {
    const links = [{ ...source, variable: ["value"], isEager: true }];
    this.parts[index] = {
      kind: "code",
      source: "value",
      provided: [],
      name,
      isClass: false,
      unit: 0,
      isValue: true,
      links,
    };
    this.noteEager(index);
    return index;
  }

  link(part: CodePart, link: Link): void {
    const same = part.links?.find(({ variable }) => variable.join() === link.variable.join());
    if (same) same.isEager ||= link.isEager;
    else part.links = [...(part.links ?? []), link];
  }
}
