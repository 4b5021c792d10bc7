/** Chooses the files whose text a bundle keeps for one file's tasks, and bundles what workers import for them. */
import { readFileSync } from "node:fs";
import { calleeOf, descendants, isFunction, stringOf } from "../functions/syntax.ts";
import type { Bundler, PluginOptions } from "./bundler.ts";
import { isUsersScript, nameOf, Script } from "./script.ts";
import { bundleForWorkers, type ImportGraph, type WorkerImport } from "./worker_imports.ts";

export interface KeptFile {
  script: Script;
  isEntry: boolean;
  /** For each specifier that leads to another kept file, that file. */
  imports: Map<string, Script>;
  /** What a worker can import from here. An import with a `problem` throws it. */
  workerImports: WorkerImport[];
}

/**
 * The first file is `task`. The others are the user's files that load with its `reached` imports. Their text shows the
 * library whether a worker's copy of them could differ from the program's.
 */
export async function keepFiles(
  task: Script,
  reached: Set<string>,
  bundler: Bundler,
  options: PluginOptions,
): Promise<{ files: KeptFile[]; modules: string | undefined }> {
  const bundle = (files: KeptFile[]) =>
    bundleForWorkers(new Map(files.map((file) => [file.script.path, file.workerImports])), bundler, options);
  const keep = (script: Script): KeptFile => ({
    script,
    isEntry: bundler.isEntry(script.path),
    imports: new Map(),
    workerImports: importsIn(script),
  });
  const first = keep(task);
  first.workerImports = first.workerImports.filter(({ specifier }) => reached.has(specifier));
  if (first.workerImports.length === 0) return { files: [first], modules: undefined };

  const { code, graph } = await bundle([first]).catch(async () => {
    // A task may never use the import that is at fault, so the build goes on, and a worker that asks for it gets the error.
    for (const each of first.workerImports) {
      await bundle([{ ...first, workerImports: [each] }]).catch(({ errors, message }) => {
        each.problem = `Cannot bundle "${each.specifier}" for the tasks in ${task.name}: ${errors?.[0]?.text ?? message}. If a package is the cause, name it in the plugin's "external" option`;
        bundler.warn(each.problem);
      });
    }
    return await bundle([first]);
  });

  const isInCycle = [...graph.values()].some((edges) => [...edges.values()].includes(task.path));
  if (isInCycle) first.workerImports.push(...importsIn(task).filter(({ specifier }) => !reached.has(specifier)));
  const files = new Map([[task.path, first]]);
  for (const file of files.values()) {
    for (const each of file.workerImports) {
      const target = graph.get(file.script.path)?.get(each.specifier);
      if (!target || !isUsersScript(target)) continue;
      // A library may have an entry for each of its files. Only one that leads back here is the running program.
      const entry = isInCycle ? [...reachedFrom(target, graph)].find((path) => bundler.isEntry(path)) : undefined;
      if (entry) {
        each.problem = `Cannot import "${each.specifier}" in a worker: it would run the program's entry file ${nameOf(entry)}. Move what it needs from there to a file of its own`;
      }
      const script = each.isStatic ? (files.get(target)?.script ?? read(target, bundler)) : undefined;
      if (!script) continue;
      file.imports.set(each.specifier, script);
      if (!files.has(script.path)) files.set(script.path, keep(script));
    }
  }
  const all = [...files.values()];
  return { files: all, modules: all.length > 1 || isInCycle ? (await bundle(all)).code : code };
}

/** A file that cannot be parsed is treated as a package is: workers import it, and its text is not checked. */
function read(path: string, bundler: Bundler): Script | undefined {
  try {
    return new Script(readFileSync(path, "utf8"), path, bundler.define);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function reachedFrom(start: string, graph: ImportGraph): Set<string> {
  const paths = new Set([start]);
  for (const path of paths) for (const next of graph.get(path)?.values() ?? []) paths.add(next);
  return paths;
}

/** Every import statement, `import()` and `require()` whose specifier is written out. */
function importsIn({ parsed }: Script): WorkerImport[] {
  return descendants(parsed.scopes.root).flatMap((node): WorkerImport[] => {
    const isRequire = node.type === "CallExpression" && calleeOf(node).join() === "require";
    const specifier = stringOf(isRequire ? node.arguments[0] : "source" in node ? node.source : undefined);
    const type = "attributes" in node ? stringOf(node.attributes[0]?.value) : undefined;
    if (specifier === undefined) return [];
    const isStatic = node.type !== "ImportExpression" && !parsed.scopes.closest(node, isFunction);
    // The library sends its own exports by name.
    if (isStatic && specifier === "allcores") return [];
    return [{ specifier, kind: isRequire ? "require" : "import", type, isStatic }];
  });
}
