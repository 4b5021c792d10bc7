/** The half of shipping that reads source: it matches each outer variable to the scope, and gives a `Program`. */
import type { ModulePart, Part, Program, Unit } from "../wire/program.ts";
import { IMPORT_NAMESPACE } from "../worker/missing_names.ts";
import { type Analysis, analyse, importedBy, namesInScope } from "./analyse.ts";
import { findBuiltIn } from "./built_ins.ts";
import type { Capture, CapturedCode, CapturedUnit } from "./capture.ts";
import { STANDARD_GLOBALS } from "./globals.ts";
import { type ModuleMark, sourceOf } from "./marks.ts";
import { dependsOnFile, standInFor } from "./provided.ts";

export function link(capture: Capture, name: string): Program {
  const units = capture.units.map(emptyUnit);
  let usesThis = false;
  const parts = capture.parts.map((part, index): Part => {
    if (part.kind === "built-in") return part;
    if (part.kind === "module") {
      usesThis ||= index === 0;
      return modulePart(part.mark);
    }
    const linked = codePart(part, units[part.unit]);
    if (index === 0 && linked.kind === "code") usesThis = !linked.isClass && analyse(part.source).usesThis;
    return linked;
  });
  units.forEach((unit, index) => {
    if (unit.provided.some(([, standIn]) => dependsOnFile(standIn))) unit.file = capture.units[index].file();
  });
  return { name, parts, units, usesThis };
}

function emptyUnit({ scopes }: CapturedUnit): Unit {
  const names = scopes.flatMap(({ source, length }) => {
    const listed = namesInScope(source);
    if (listed.length === length) return listed;
    throw new TypeError(
      "Cannot read the names in scope: it must return one plain list, as in scope: () => [helper, k]",
    );
  });
  return { names, provided: [], unbound: [], probed: [] };
}

function analyseOrExplain({ fn, source }: CapturedCode): Analysis | TypeError {
  const subject = fn.name ? `"${fn.name}"` : "the function";
  try {
    const analysis = analyse(source);
    if (analysis.borrows.length === 0) return analysis;
    const fix = analysis.borrows.includes("this")
      ? "Copy what it needs into a const and list that in scope; for the task's own this, write function () {…}"
      : "Take (...args) instead";
    return new TypeError(
      `Cannot send ${subject} to a worker: it is an arrow that uses the "${analysis.borrows[0]}" around it. ${fix}`,
    );
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    const fix =
      'Send its whole class in scope, or export it from a file and use workerModule(() => import("./file.js"))';
    return new TypeError(
      `Cannot send ${subject} to a worker: its source does not stand alone (${cause.message}). ${fix}`,
      { cause },
    );
  }
}

function codePart(captured: CapturedCode, unit: Unit): Part {
  const { fn } = captured;
  const analysis = analyseOrExplain(captured);
  if (analysis instanceof TypeError) {
    const builtIn = findBuiltIn(fn);
    if (builtIn) return builtIn;
    throw analysis;
  }
  const provided = new Map(unit.provided);
  const unbound = new Set<string>();
  const probed = new Set<string>();
  let selfName: string | undefined;
  for (const { path, isProbe } of analysis.uses) {
    const [variable] = path;
    const listed = unit.names.filter((name) => name?.[0] === variable) as string[][];
    const standIn = standInFor(variable);
    if (listed.length > 0) {
      if (!listed.some((name) => name.every((key, i) => key === path[i]))) unbound.add(missingMember(path, listed));
    } else if (standIn) provided.set(variable, standIn);
    else if (variable === fn.name && !analysis.isMethod && !STANDARD_GLOBALS.has(variable)) selfName = variable;
    else if (!STANDARD_GLOBALS.has(variable)) {
      unbound.add(IMPORT_NAMESPACE.test(variable) ? path.slice(0, 2).join(".") : variable);
      if (isProbe) probed.add(variable);
    }
  }
  const builtIn = unbound.size > 0 ? findBuiltIn(fn) : undefined;
  if (builtIn) return builtIn;
  unit.provided = [...provided];
  unit.unbound = [...new Set([...unit.unbound, ...unbound])];
  unit.probed.push(...probed);
  return {
    kind: "code",
    source: analysis.source,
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

function modulePart({ origin, path }: ModuleMark): ModulePart {
  const specifier = typeof origin.source === "string" ? origin.source : importedBy(sourceOf(origin.source));
  if (specifier !== undefined) return { kind: "module", specifier, file: origin.file(), path };
  throw new TypeError(
    'Cannot tell which file a workerModule imports: it needs () => import("./file.js") with the path written out. ' +
      "If a bundler has inlined that file, build it as an entry point of its own and pass its URL: " +
      'workerModule(new URL("./file.js", import.meta.url)), or list its functions in scope',
  );
}
