/** Describes a `workerModule` for a worker to import. */
import type { Code, ModulePart } from "../protocol/program.ts";
import { analyse, importedBy } from "./analyse.ts";
import { isStandardGlobal } from "./globals.ts";
import { homeOfModule } from "./home.ts";
import { builtSourceOf, type ModuleMark, marks, sourceOf } from "./marks.ts";
import { standInFor } from "./provided.ts";

export function modulePart({ origin: { source, site }, path }: ModuleMark): ModulePart {
  if (typeof source === "string") return { kind: "module", specifier: source, file: homeOfModule(source, site), path };
  const place = marks.built.get(source);
  const text = builtSourceOf(source) ?? sourceOf(source);
  const specifier = importedBy(text);
  const loader = specifier === undefined ? undefined : loaderOf(text, specifier);
  if (loader)
    return {
      kind: "module",
      specifier: specifier as string,
      file: place?.file ?? homeOfModule(text, site),
      loader,
      path,
    };
  throw new TypeError(
    'Cannot tell which file a workerModule imports: it needs () => import("./file.js") with the path written out and no outer variable. ' +
      "If a bundler has inlined that file, turn on code splitting, or build the file as an entry point of its own and pass its URL: " +
      'workerModule(new URL("./file.js", import.meta.url)), or list its functions in scope. "allcores/plugin" does all this for you (see docs/bundlers.md)',
  );
}

/** The loader runs in the worker as it is, so that a `.then` or import attributes keep their meaning. */
function loaderOf(text: string, specifier: string): Code | undefined {
  const { source, uses } = analyse(text);
  const provided = new Map<string, string | undefined>();
  for (const use of uses) if (!isStandardGlobal(use.path)) provided.set(use.path[0], standInFor(use, source));
  if ([...provided.values()].every(Boolean)) return { source, provided: [...provided] as Code["provided"] };
  // Minified CommonJS, where `__toESM` has lost its name.
  const isWrappedRequire = /^\(\)=>Promise\.resolve\(\)\.then\(\(\)=>[\w$]+\(require\("[^"]*"\)(,1)?\)\)$/.test(source);
  return isWrappedRequire
    ? { source: `()=>require(${JSON.stringify(specifier)})`, provided: [["require", "require"]] }
    : undefined;
}
