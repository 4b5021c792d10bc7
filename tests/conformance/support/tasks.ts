/** Tasks that many cases need. */
import type { Pool } from "../../../mod.ts";
import { type Board, withBoard } from "./board.ts";

export const never = (): Promise<never> => new Promise(() => {});

export function spin(): never {
  for (;;);
}

/** Marks its item, then awaits the line "go". */
export function held<T extends string | number>(board: Board): (item: T) => Promise<T> {
  return withBoard(board, async (item: T) => {
    board.mark(item);
    await board.until("go");
    return item;
  });
}

/** Marks its item and gives it back. */
export function marking<T extends string | number>(board: Board): (item: T) => T {
  return withBoard(board, (item: T) => {
    board.mark(item);
    return item;
  });
}

/** Marks "started", and ends only when its signal fires, which it marks as "aborted". */
export function untilAborted(board: Board): () => Promise<void> {
  return withBoard(board, async function (this: { signal: AbortSignal }) {
    const aborted = new Promise((resolve) => this.signal.addEventListener("abort", resolve));
    board.mark("started");
    await aborted;
    board.mark("aborted");
  });
}

/** An `init` whose state tells one worker from its replacement. */
export const newLife = (): { life: string } => ({ life: crypto.randomUUID() });

export function lifeOf<Shared, Exit>(pool: Pool<{ life: string }, Shared, Exit>): Promise<string> {
  return pool.postpone(function () {
    return this.state.life;
  });
}
