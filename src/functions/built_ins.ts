/** Recognises the runtime's own functions and modules, which travel by name. */
import { host } from "../../runtime/hosts/host.ts";
import type { BuiltInPart } from "../protocol/program.ts";
import { STANDARD_GLOBALS } from "./globals.ts";

const known = new WeakMap<object, BuiltInPart>();
const indexedModules = new Set<string>();
let areGlobalsIndexed = false;

function isReference(value: unknown): value is object {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

/** Notes `root`, and the functions in it down to `depth`. */
function index(root: unknown, module: string | undefined, path: string[], depth: number): void {
  if (!isReference(root) || known.has(root)) return;
  known.set(root, { kind: "built-in", module, path });
  // Deno asks for a permission when the keys of `tls.rootCertificates` are read.
  if (depth === 0 || Array.isArray(root)) return;
  for (const key of Object.getOwnPropertyNames(root)) {
    const { value, get, enumerable } = Object.getOwnPropertyDescriptor(root, key) ?? {};
    if (key === "prototype" || key.startsWith("_")) continue;
    // Some exports are made on first use; deprecated ones, which warn when read, are not enumerable.
    const isLazyExport = get && enumerable && module !== undefined && path.length === 0 && module !== "node:process";
    const member = isLazyExport ? attempt(() => Reflect.get(root, key)) : value;
    if (typeof member === "function" || (module !== undefined && path.length === 0))
      index(member, module, [...path, key], depth - 1);
  }
}

function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Globals alone: cheap enough to ask of any function. */
export function findGlobal(value: object): BuiltInPart | undefined {
  if (!areGlobalsIndexed) {
    areGlobalsIndexed = true;
    for (const name of STANDARD_GLOBALS) {
      if (name !== "globalThis" && name !== "global") index(Reflect.get(globalThis, name), undefined, [name], 1);
    }
  }
  return known.get(value);
}

/** Globals, then `node:` modules. The first search loads those, so it is made only for a value that looks the part. */
export function findBuiltIn(value: object): BuiltInPart | undefined {
  for (const name of findGlobal(value) ? [] : host.builtInModulesInUse()) {
    if (!indexedModules.has(name))
      index(
        attempt(() => host.builtInModule(name)),
        name,
        [],
        2,
      );
    indexedModules.add(name);
    if (known.has(value)) break;
  }
  return known.get(value) ?? wrappedModule(value);
}

/** `import * as fs` gives a namespace, or a transpiler's copy of one, that holds the module as its default. */
function wrappedModule(value: object): BuiltInPart | undefined {
  const inner = attempt(() => Reflect.get(value, "default"));
  if (!isReference(inner) || inner === value) return undefined;
  const part = known.get(inner);
  const keys = Object.keys(value).filter((key) => key !== "default");
  const isWrapper = part?.module !== undefined && keys.filter((key) => key in inner).length > keys.length / 2;
  return isWrapper ? part : undefined;
}
