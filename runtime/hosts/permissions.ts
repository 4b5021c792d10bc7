/** Asks what the program may do, without ever causing a prompt. */
import { runtimeName } from "./built_in.ts";

interface DenoPermissions {
  querySync(descriptor: Record<string, string>): { state: string; partial?: boolean };
}

/** Whether Deno grants all of a permission. One with a `--deny-*` inside it does not count. */
export function denoGrants(descriptor: Record<string, string>): boolean {
  const { permissions } = Reflect.get(globalThis as object, "Deno") as { permissions: DenoPermissions };
  const { state, partial } = permissions.querySync(descriptor);
  return state === "granted" && !partial;
}

/** Whether reading this file would cause no prompt. */
export function mayRead(path: string): boolean {
  return runtimeName !== "deno" || denoGrants({ name: "read", path });
}
