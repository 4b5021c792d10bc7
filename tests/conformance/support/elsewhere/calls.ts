/** Functions that import "./place.ts", which is a different file here and in the folder above. */
import { type Pool, withScope } from "../../../../mod.ts";

export const importedTask = async () => {
  const theirs = await import("./place.ts");
  return theirs.place;
};

/** Bun drops this function's frame from the stack. */
export const inTailCall = (pool: Pool) => pool.postpone(async () => (await import("./place.ts")).place);

const marked = withScope(
  async () => (await import("./place.ts")).place,
  () => [],
);
export const markedInTailCall = (pool: Pool) => pool.postpone(marked);
