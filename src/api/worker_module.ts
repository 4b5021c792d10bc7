import { importFrom } from "../../runtime/worker/modules.ts";
import { refuse } from "../base/rules.ts";
import { CallSite } from "../functions/call_site.ts";
import { homeOfModule } from "../functions/home.ts";
import { type ModuleOrigin, marks } from "../functions/marks.ts";

/**
 * Stands for a module that each worker imports itself. Pass its exports as tasks, or list it in `scope`.
 * The calling thread does not import it.
 *
 * @example
 * ```ts
 * import { pmap, workerModule } from "allcores";
 *
 * const path = workerModule(() => import("node:path"));
 * await pmap(path.extname, ["a.ts", "b.md"]); // [".ts", ".md"]
 * await pmap((file) => path.basename(file), ["/tmp/a.ts"], { scope: () => [path] }); // ["a.ts"]
 * ```
 */
export function workerModule<Module = Record<string, (...args: unknown[]) => unknown>>(
  source: (() => Promise<Module>) | URL | string,
): Module {
  if (typeof source !== "function" && typeof source !== "string" && !(source instanceof URL)) {
    refuse(
      TypeError,
      "make a workerModule",
      "its argument",
      "a function or a URL",
      source,
      'Write workerModule(() => import("./file.js"))',
    );
  }
  const site = new CallSite(workerModule);
  const loaded: { module?: unknown } = {};
  const origin: ModuleOrigin = {
    source: typeof source === "function" ? source : String(source),
    site,
    async load() {
      loaded.module = await (typeof source === "function"
        ? source()
        : importFrom(homeOfModule(String(source), site), String(source)));
    },
  };
  return standFor(origin, [], loaded) as Module;
}

/** Something in the module. It can be used on this thread only once the inline backend has loaded the module. */
function standFor(origin: ModuleOrigin, path: string[], loaded: { module?: unknown }): object {
  const members = new Map<string, object>();
  const lookUp = (keys: string[]): unknown => {
    if (loaded.module !== undefined)
      return keys.reduce((holder: unknown, key) => Reflect.get(holder as object, key), loaded.module);
    throw new TypeError(
      `Cannot use "${path.join(".")}" here, as only workers import a workerModule. Pass it to pmap or postpone, or import the module itself`,
    );
  };
  // A bound constructor can be called and constructed, and has no `prototype` that the proxy would have to keep.
  const stub = new Proxy(Object.bind(null), {
    get(_, key) {
      if (key === "then" || typeof key === "symbol") return undefined;
      if (loaded.module !== undefined) {
        const real = Reflect.get(lookUp(path) as object, key);
        if (typeof real !== "function" || path.length > 0) return real;
      }
      if (!members.has(key)) members.set(key, standFor(origin, [...path, key], loaded));
      return members.get(key);
    },
    apply: (_, self, args) =>
      Reflect.apply(lookUp(path) as () => unknown, marks.modules.has(self) ? lookUp(path.slice(0, -1)) : self, args),
    construct: (_, args) => Reflect.construct(lookUp(path) as new () => object, args),
  });
  marks.modules.set(stub, { origin, path });
  return stub;
}
