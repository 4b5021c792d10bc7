import { withScope } from "../../../mod.ts";

/**
 * A file of lines through which tasks and their case tell each other what has happened. A file is the one channel
 * that works on every backend, from a busy loop, and when the worker dies the moment after.
 */
export class Board {
  readonly file: string;

  constructor() {
    const folder = process.getBuiltinModule("node:os").tmpdir();
    this.file = process.getBuiltinModule("node:path").join(folder, `allcores-board-${crypto.randomUUID()}`);
    process.getBuiltinModule("node:fs").writeFileSync(this.file, "");
  }

  /** Gives how often this line is now on the board. */
  mark(line: string | number): number {
    const fs = process.getBuiltinModule("node:fs");
    // Wine loses lines that are appended at the same time, so there writers take turns at an exclusive open.
    let lock: number | undefined;
    while (process.platform === "win32" && lock === undefined) {
      try {
        lock = fs.openSync(`${this.file}.lock`, fs.constants.O_CREAT | 0x10000000);
      } catch (error) {
        if ((error as { code?: string }).code !== "EBUSY") throw error;
      }
    }
    fs.appendFileSync(this.file, `${line}\n`);
    if (lock !== undefined) fs.closeSync(lock);
    return this.count(line);
  }

  lines(): string[] {
    return process.getBuiltinModule("node:fs").readFileSync(this.file, "utf8").split("\n").slice(0, -1);
  }

  count(line: string | number): number {
    return this.lines().filter((each) => each === String(line)).length;
  }

  async until(line: string | number, times = 1): Promise<void> {
    while (this.count(line) < times) await new Promise((resolve) => setTimeout(resolve, 3));
  }

  /** As `until`, but to its worker the task looks as if it computes. */
  blockUntil(line: string | number, times = 1): void {
    while (this.count(line) < times) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
  }

  remove(): void {
    process.getBuiltinModule("node:fs").rmSync(this.file, { force: true });
  }
}

/** Lets a task use the variable `board`, under that name. */
export function withBoard<F extends (...args: never[]) => unknown>(board: Board, task: F): F {
  return withScope(task, () => [board, Board]);
}
