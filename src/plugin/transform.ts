/** Changes one source file so that its tasks can still be read, and their imports loaded, once it is in a bundle. */
import { createHash } from "node:crypto";
import { loadParser } from "../functions/parser.ts";
import { importsReachedFrom } from "../functions/source/reach.ts";
import { isClass } from "../functions/syntax.ts";
import type { Bundler, PluginOptions } from "./bundler.ts";
import { applyEdits, type Edit } from "./edits.ts";
import { type KeptFile, keepFiles } from "./kept_files.ts";
import { registrationCode, wrapperAround } from "./registration.ts";
import { nameOf, Script } from "./script.ts";
import { MAY_HAVE_TASKS, TaskSites } from "./task_sites.ts";

/** The new text of the file, with every line where it was, or undefined if it has no task. */
export async function transform(
  source: string,
  path: string,
  bundler: Bundler,
  options: PluginOptions,
): Promise<string | undefined> {
  if (!MAY_HAVE_TASKS.test(source) || source.includes("allcores.1.built")) return undefined;
  await loadParser();
  try {
    return await transformScript(new Script(source, path, bundler.define), bundler, options);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    if (source.includes("allcores"))
      bundler.warn(`allcores cannot read the tasks in ${nameOf(path)}: ${error.message}`);
    return undefined;
  }
}

async function transformScript(script: Script, bundler: Bundler, options: PluginOptions): Promise<string | undefined> {
  const { tags, roots } = new TaskSites(script.parsed);
  if (roots.size === 0) return undefined;
  const wrappers = [...tags].flatMap(([site, list]): Edit[] => {
    const [start, end] = script.boundsInSource(site);
    const kept = list.filter(({ node }) => !script.decoratedClasses.has(node));
    const [before, after] = wrapperAround(kept.map(({ getter, node }) => [getter, ...script.keptRangeOf(node)]));
    return [
      { start, end: start, text: before },
      { start: end, end, text: after },
    ];
  });

  const ranges = [...roots].map((node) => script.keptRangeOf(node));
  const reached = new Set([...importsReachedFrom(script.keptText, ranges), ...filesOfClassesIn(script)]);
  const { files, modules } = await keepFiles(script, reached, bundler, options);
  const code = registrationCode({
    hash: hashOf(files, modules),
    files,
    modules,
    liveNames: liveNamesOf(script, reached),
  });
  return `${applyEdits(script.source, wrappers)}\n${code}`;
}

function hashOf(files: KeptFile[], modules: string | undefined): string {
  const texts = files.map(({ script }) => [script.name, script.keptText]);
  return createHash("sha256")
    .update(JSON.stringify([texts, modules]))
    .digest("hex")
    .slice(0, 16);
}

/** The user's files whose classes this file makes instances of. An instance among the items needs its class. */
function filesOfClassesIn({ parsed }: Script): string[] {
  return parsed.scopes.calls
    .flatMap((call) => (call.type === "NewExpression" ? (parsed.importIn(call.callee)?.specifier ?? []) : []))
    .filter((specifier) => /^(\.\.?|[@~])\/|^#/.test(specifier));
}

/** The top-level names whose values on the caller the library may ask for: imports, classes and exports. */
function liveNamesOf({ parsed }: Script, reached: Set<string>): string[] {
  const live = parsed.scopes.topLevel.filter((binding) => {
    const from = parsed.importOf(binding)?.specifier;
    // The JSX runtime's names are in the JavaScript, but not in the source that the bundler gets.
    if (from !== undefined) return reached.has(from) && !from.endsWith("/jsx-runtime");
    return isClass(parsed.initialiserOf(binding)) || parsed.exportNamesOf(binding).length > 0;
  });
  return live.filter(({ kind }) => kind !== "export").map(({ name }) => name);
}
