/** Runs what `elsewhere/calls.ts` has, from a file that imports a "./place.ts" of its own in the same words. */
import type { Pool } from "../../../mod.ts";
import { importedTask, inTailCall } from "./elsewhere/calls.ts";

export async function ownPlace(pool: Pool): Promise<string> {
  return await pool.postpone(async () => (await import("./place.ts")).place);
}

export async function placeOfImportedTask(pool: Pool): Promise<string> {
  return await pool.postpone(importedTask);
}

export async function placeOfImportedHelper(pool: Pool): Promise<string[]> {
  const both = async () => [await importedTask(), (await import("./place.ts")).place];
  return await pool.apply(both, [], { scope: () => [importedTask] });
}

export async function placeOfTailCall(pool: Pool): Promise<string> {
  return await inTailCall(pool);
}
