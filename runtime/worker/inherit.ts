/** Gives a worker the caller's `process.argv`, working folder and `process.env`. */
import type { Inherited } from "../../src/worker/worker_host.ts";
import { builtIn, isWindows, runtimeName } from "../hosts/built_in.ts";
import { workingFolder } from "../hosts/flags.ts";
import { denoGrants } from "../hosts/permissions.ts";

type Env = Record<string, string | undefined>;

/** A copy that acts as the real environment does: values become text, and on Windows a name's case does not matter. */
function privateCopy(env: Env): Env {
  const copy = { ...env };
  const nameOf = (key: string | symbol): string | symbol =>
    isWindows && typeof key === "string" && !(key in copy)
      ? (Object.keys(copy).find((name) => name.toUpperCase() === key.toUpperCase()) ?? key)
      : key;
  return new Proxy(copy, {
    get: (_, key) => Reflect.get(copy, nameOf(key)),
    has: (_, key) => nameOf(key) in copy,
    set: (_, key, value) => Reflect.set(copy, nameOf(key), `${value}`),
    deleteProperty: (_, key) => Reflect.deleteProperty(copy, nameOf(key)),
  });
}

/** A thread caches the time zone until it writes `TZ` itself. So it writes the value that the caller has set already. */
function refreshTimeZone(realEnv: Env, zone: string | undefined): void {
  if (runtimeName === "bun") {
    (builtIn("bun:jsc") as { setTimeZone(zone: string): void }).setTimeZone(zone ?? "");
  } else if (runtimeName === "deno") {
    const { env } = Reflect.get(globalThis as object, "Deno");
    if (env.has("TZ")) env.set("TZ", env.get("TZ"));
    else env.delete("TZ");
  } else if (realEnv.TZ === undefined) delete realEnv.TZ;
  else realEnv.TZ = `${realEnv.TZ}`;
}

export function createInherit(isThread: boolean, fixedEnv: string[] = []): (inherited: Inherited) => void {
  const realEnv = process.env;
  const mayReadEnv = runtimeName !== "deno" || denoGrants({ name: "env" });
  // These threads may share the caller's environment, which neither a task nor an earlier call's values may change.
  if (isThread && runtimeName !== "bun" && mayReadEnv && fixedEnv.length === 0) process.env = privateCopy(realEnv);
  const normal = (name: string): string => (isWindows ? name.toUpperCase() : name);
  const fixed = new Set(fixedEnv.map(normal));
  // Only what the caller has changed since is applied, so what `init` or a task has set up stays.
  let last: Partial<Inherited> = { env: mayReadEnv ? ({ ...process.env } as Inherited["env"]) : {} };

  return (inherited) => {
    const { argv, cwd, env } = inherited;
    const before = last.env ?? {};
    if (JSON.stringify(argv) !== JSON.stringify(last.argv)) {
      // Changed in place, for modules that have imported it. Deno 2.5's first two elements can only be deleted.
      process.argv.length = 0;
      process.argv.push(...argv);
    }
    // Threads have the caller's working folder already.
    if (!isThread && cwd !== undefined && cwd !== last.cwd && cwd !== workingFolder()) {
      try {
        process.chdir(cwd);
      } catch {
        // The caller has deleted the folder since its call, or may not read it. Most tasks never use it.
      }
    }
    last = inherited;
    if (!env) return;
    for (const name of new Set([...Object.keys(before), ...Object.keys(env)])) {
      if (env[name] === before[name] || fixed.has(normal(name))) continue;
      if (Object.hasOwn(env, name)) process.env[name] = env[name];
      else delete process.env[name];
      if (name === "TZ" && (isThread || runtimeName === "bun")) refreshTimeZone(realEnv, env.TZ);
    }
  };
}
