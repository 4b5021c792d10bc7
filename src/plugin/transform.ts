/** Changes one source file so that its tasks can still be read, and their imports loaded, once it is in a bundle. */
import { createHash } from "node:crypto";
import { relative } from "node:path";
import type { AnyNode } from "acorn";
import { loadParser } from "../functions/parser.ts";
import { importsReachedFrom } from "../functions/source/reach.ts";
import { SourceFile } from "../functions/source/source_file.ts";
import { calleeOf, descendants, isClass, keyOf, stringOf } from "../functions/syntax.ts";
import type { Bundler, PluginOptions } from "./bundler.ts";
import { applyEdits, type Edit, offsetAfter } from "./edits.ts";
import { registrationCode, wrapperAround } from "./registration.ts";
import { isTypeScript, Script } from "./script.ts";
import { MAY_HAVE_TASKS, TaskSites } from "./task_sites.ts";
import { bundleForWorkers, type WorkerImport } from "./worker_imports.ts";

export function isUsersScript(file: string): boolean {
  return /\.[cm]?[jt]sx?$/.test(file) && !/[\\/]node_modules[\\/]|^\0|[\\/]allcores[\\/]dist[\\/]/.test(file);
}

/** The new text of the file, with every line where it was, or undefined if it has no task. */
export async function transform(
  source: string,
  file: string,
  bundler: Bundler,
  options: PluginOptions,
): Promise<string | undefined> {
  if (!MAY_HAVE_TASKS.test(source) || source.includes("allcores.1.built")) return undefined;
  const name = relative(process.cwd(), file).replaceAll("\\", "/");
  try {
    return await transformScript(source, file, name, bundler, options);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    if (source.includes("allcores")) bundler.warn(`allcores cannot read the tasks in ${name}: ${error.message}`);
    return undefined;
  }
}

async function transformScript(
  source: string,
  file: string,
  name: string,
  bundler: Bundler,
  options: PluginOptions,
): Promise<string | undefined> {
  const script = new Script(source, file);
  await loadParser();
  const parsed = new SourceFile(name, script.text);
  const { tags, roots } = new TaskSites(parsed);
  if (roots.size === 0) return undefined;

  const decorated = script.decoratedClasses(parsed.scopes.root);
  const replacements = replacementsOf(parsed, bundler.define);
  const rangeOf = ({ start, end }: AnyNode): [number, number] => [
    offsetAfter(replacements, start),
    offsetAfter(replacements, end),
  ];
  // A decorator may replace its class. Saying so keeps the class from coming along as its text.
  const text =
    applyEdits(script.text, replacements) + [...decorated.keys()].map((each) => `\n;${each}=${each};`).join("");

  const reached = new Set(importsReachedFrom(text, [...roots].map(rangeOf)));
  for (const specifier of filesOfClassesIn(parsed)) reached.add(specifier);
  const imports = importsIn(parsed).filter(({ specifier }) => reached.has(specifier));
  const modules = imports.length > 0 ? await bundleForWorkers(imports, file, name, bundler, options) : undefined;

  const hash = createHash("sha256").update(`${text}\0${modules}`).digest("hex").slice(0, 16);
  const importable = [...new Set(imports.map(({ specifier }) => specifier))];
  const built = { name, text, isEntry: bundler.isEntry(file), importable, modules };
  const wrappers = [...tags].flatMap(([site, list]): Edit[] => {
    const [start, end] = script.boundsInSource(site);
    const kept = list.filter(({ node }) => ![...decorated.values()].includes(node));
    const [before, after] = wrapperAround(kept.map(({ getter, node }) => [getter, ...rangeOf(node)]));
    return [
      { start, end: start, text: before },
      { start: end, end, text: after },
    ];
  });
  const registration = registrationCode(`allcores-built:${hash}:${name}`, built, liveNames(parsed, reached), {
    typed: bundler.checksTypes && isTypeScript(file),
  });
  return `${applyEdits(source, wrappers)}\n${registration}`;
}

/** What the bundler's `define` does to the file, so that a task sees the same constants as the program. */
function replacementsOf({ scopes }: SourceFile, define: Record<string, string>): Edit[] {
  const nameOf = (node: AnyNode): string | undefined => {
    if (node.type === "MetaProperty") return `${node.meta.name}.${node.property.name}`;
    if (node.type === "Identifier") return scopes.isReference(node) && !scopes.bindingOf(node) ? node.name : undefined;
    const owner = node.type === "MemberExpression" ? nameOf(node.object) : undefined;
    return owner && `${owner}.${keyOf(node)}`;
  };
  const edits: Edit[] = [];
  // Outer nodes come first, so the longest match wins.
  for (const node of Object.keys(define).length > 0 ? descendants(scopes.root) : []) {
    const name = nameOf(node);
    const { start, end } = node;
    if (name === undefined || !Object.hasOwn(define, name) || scopes.isWritten(node)) continue;
    if (edits.some((edit) => edit.start <= start && end <= edit.end)) continue;
    const parent = scopes.parentOf(node);
    const key = parent?.type === "Property" && parent.shorthand ? `${name}:` : "";
    edits.push({ start, end, text: `${key}(${define[name]})` });
  }
  return edits;
}

/** Every import statement, `import()` and `require()` whose specifier is written out. */
function importsIn({ scopes }: SourceFile): WorkerImport[] {
  return descendants(scopes.root).flatMap((node): WorkerImport[] => {
    const isRequire = node.type === "CallExpression" && calleeOf(node).join() === "require";
    const specifier = stringOf(isRequire ? node.arguments[0] : "source" in node ? node.source : undefined);
    const type = "attributes" in node ? stringOf(node.attributes[0]?.value) : undefined;
    return specifier === undefined ? [] : [{ specifier, kind: isRequire ? "require" : "import", type }];
  });
}

/** The user's files whose classes this file makes instances of. An instance among the items needs its class. */
function filesOfClassesIn(file: SourceFile): string[] {
  return file.scopes.calls
    .flatMap((call) => (call.type === "NewExpression" ? (file.importIn(call.callee)?.specifier ?? []) : []))
    .filter((specifier) => /^(\.\.?|[@~])\/|^#/.test(specifier));
}

/** The top-level names whose values on the caller the library may ask for: imports, classes and exported values. */
function liveNames(file: SourceFile, reached: Set<string>): string[] {
  const live = file.scopes.topLevel.filter((binding) => {
    const from = file.importOf(binding)?.specifier;
    // The JSX runtime's names are in the JavaScript, but not in the source that the bundler gets.
    if (from !== undefined) return reached.has(from) && !from.endsWith("/jsx-runtime");
    return (
      isClass(file.initialiserOf(binding)) || (!file.functionOf(binding) && file.exportNamesOf(binding).length > 0)
    );
  });
  return live.filter(({ kind }) => kind !== "export").map(({ name }) => name);
}
