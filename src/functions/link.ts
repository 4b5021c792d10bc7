/** The half of shipping that reads source: it matches each outer variable to the scope, and gives a `Program`. */

import type { Code, ModulePart, Part, Program, Unit } from "../protocol/program.ts";
import { IMPORT_NAMESPACE } from "../worker/missing_names.ts";
import { type Analysis, analyse, importedBy, namesInScope } from "./analyse.ts";
import { findBuiltIn } from "./built_ins.ts";
import type { CallSite } from "./call_site.ts";
import type { Capture, CapturedCode, CapturedUnit } from "./capture.ts";
import { isStandardGlobal } from "./globals.ts";
import { homeOf, homeOfSpecifier } from "./home.ts";
import { type ModuleMark, sourceOf } from "./marks.ts";
import { ownPart } from "./own_exports.ts";
import { dependsOnFile, standInFor } from "./provided.ts";

const WHOLE_CLASS =
  'Send its whole class in scope, or export it from a file and use workerModule(() => import("./file.js"))';

export function link(capture: Capture, name: string): Program {
  const units = capture.units.map(emptyUnit);
  const { others } = capture;
  const isCalled = (part: number): boolean => part === 0 || others?.includes(part) === true;
  let usesThis = false;
  const parts = capture.parts.map((part, index): Part => {
    if (part.kind === "built-in") return part;
    if (part.kind === "own") return ownPart(part.path);
    if (part.kind === "module") {
      usesThis ||= isCalled(index);
      return modulePart(part.mark);
    }
    const linked = codePart(part, units[part.unit], capture.units[part.unit].site);
    if (isCalled(index) && linked.kind === "code") usesThis ||= !linked.isClass && analyse(part.source).usesThis;
    return linked;
  });
  return { name, parts, units, usesThis, others };
}

function emptyUnit({ scopes }: CapturedUnit): Unit {
  const names = scopes.flatMap(({ source, length }) => {
    const listed = namesInScope(source);
    if (listed.length === length) return listed;
    throw new TypeError(
      "Cannot read the names in scope: it must return one plain list, as in scope: () => [helper, k]",
    );
  });
  return { names, unbound: [], probed: [] };
}

function analyseOrExplain({ fn, source }: CapturedCode): Analysis | TypeError {
  const subject = fn.name ? `"${fn.name}"` : "the function";
  try {
    const analysis = analyse(source);
    if (analysis.borrows.length === 0) return analysis;
    if (analysis.borrows.includes("super")) {
      return new TypeError(`Cannot send ${subject} to a worker: it is a method that uses "super". ${WHOLE_CLASS}`);
    }
    const fix = analysis.borrows.includes("this")
      ? "Copy what it needs into a const and list that in scope; for the task's own this, write function () {…}"
      : "Take (...args) instead";
    return new TypeError(
      `Cannot send ${subject} to a worker: it is an arrow that uses the "${analysis.borrows[0]}" around it. ${fix}`,
    );
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    return new TypeError(
      `Cannot send ${subject} to a worker: its source does not stand alone (${cause.message}). ${WHOLE_CLASS}`,
      { cause },
    );
  }
}

function codePart(captured: CapturedCode, unit: Unit, site: CallSite): Part {
  const { fn } = captured;
  const analysis = analyseOrExplain(captured);
  if (analysis instanceof TypeError) {
    const builtIn = findBuiltIn(fn);
    if (builtIn) return builtIn;
    throw analysis;
  }
  const provided = new Map<string, string>();
  const unbound = new Set<string>();
  const probed = new Set<string>();
  let selfName: string | undefined;
  for (const use of analysis.uses) {
    const { path, isProbe } = use;
    const [variable] = path;
    const listed = unit.names.filter((name) => name?.[0] === variable) as string[][];
    const standIn = standInFor(use, analysis.source);
    if (listed.length > 0) {
      if (!listed.some((name) => name.every((key, i) => key === path[i]))) unbound.add(missingMember(path, listed));
    } else if (standIn) provided.set(variable, standIn);
    else if (isStandardGlobal(path)) continue;
    else if (variable === fn.name && !analysis.isMethod) selfName = variable;
    else {
      unbound.add(IMPORT_NAMESPACE.test(variable) ? path.slice(0, 2).join(".") : variable);
      if (isProbe) probed.add(variable);
    }
  }
  const builtIn = [...unbound].some((name) => !(name in globalThis)) ? findBuiltIn(fn) : undefined;
  if (builtIn) return builtIn;
  unit.unbound = [...new Set([...unit.unbound, ...unbound])];
  unit.probed.push(...probed);
  return {
    kind: "code",
    source: analysis.source,
    provided: [...provided],
    file: [...provided.values()].some(dependsOnFile) ? homeOf(captured.source, site, String(fn.name)) : undefined,
    name: String(fn.name),
    isClass: analysis.isClass,
    unit: captured.unit,
    selfName,
  };
}

/** With `config.port` listed and `config.host.length` used, what is missing is `config.host`. */
function missingMember(path: string[], listed: string[][]): string {
  const parting = path.findIndex(
    (_, i) => !listed.some((name) => path.slice(0, i + 1).every((key, k) => key === name[k])),
  );
  return path.slice(0, parting < 0 ? path.length : parting + 1).join(".");
}

function modulePart({ origin: { source, site }, path }: ModuleMark): ModulePart {
  if (typeof source === "string")
    return { kind: "module", specifier: source, file: homeOfSpecifier(source, site), path };
  const text = sourceOf(source);
  const specifier = importedBy(text);
  const loader = specifier === undefined ? undefined : loaderOf(text, specifier);
  if (loader) return { kind: "module", specifier: specifier as string, file: homeOf(text, site), loader, path };
  throw new TypeError(
    'Cannot tell which file a workerModule imports: it needs () => import("./file.js") with the path written out and no outer variable. ' +
      "If a bundler has inlined that file, turn on code splitting, or build the file as an entry point of its own and pass its URL: " +
      'workerModule(new URL("./file.js", import.meta.url)), or list its functions in scope',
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
