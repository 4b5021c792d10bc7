import { readFileSync, truncateSync } from "node:fs";

/** One start of an item. A task that does not use `this` knows neither its attempt nor its worker. */
export interface Start {
  /** How many starts of any item came before it. */
  position: number;
  attempt: number | null;
  workerId: number | null;
}

/** Reads the file to which the task adds a line each time that it starts an item. */
export class Journal {
  length = 0;
  hasSeenNumberLoop = false;
  readonly #file: string;
  readonly #starts = new Map<number, Start[]>();
  #bytesRead = 0;

  constructor(file: string) {
    this.#file = file;
    truncateSync(file);
  }

  /** Takes in the lines that are new. */
  read(): this {
    const bytes = readFileSync(this.#file);
    const end = bytes.lastIndexOf("\n") + 1;
    for (const line of bytes.toString("utf8", this.#bytesRead, end).split("\n").slice(0, -1)) {
      const [id, attempt, workerId, isInNumberLoop] = JSON.parse(line);
      this.#starts.set(id, [...this.startsOf(id), { position: this.length++, attempt, workerId }]);
      this.hasSeenNumberLoop ||= isInNumberLoop;
    }
    this.#bytesRead = end;
    return this;
  }

  startsOf(id: number): Start[] {
    return this.#starts.get(id) ?? [];
  }
}
