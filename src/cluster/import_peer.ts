/**
 * Imports an optional package in a way that JSR cannot see, since JSR would make every user install it.
 * The npm build replaces this file with plain `import()` calls, which bundlers can follow: see scripts/build.ts.
 */
import { runtimeName } from "../../runtime/hosts/built_in.ts";

export async function importPeer(name: "bullmq" | "ioredis"): Promise<unknown> {
  const load = new Function("name", "return import(name)") as (name: string) => Promise<unknown>;
  // For a module from JSR, Deno looks a bare name up in deno.json, but not in package.json.
  return await load(name).catch((error) => (runtimeName === "deno" ? load(`npm:${name}`) : Promise.reject(error)));
}
