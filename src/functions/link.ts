/** Turns a capture into a `Program`: it matches each outer variable to the scope, and looks for the rest. */
import { BoundedCache } from "../base/bounded_cache.ts";
import type { CodePart, Part, Program, Unit } from "../protocol/program.ts";
import { IMPORT_NAMESPACE } from "../worker/missing_names.ts";
import { analyse, namesInScope } from "./analyse.ts";
import { findBuiltIn } from "./built_ins.ts";
import type { Capture, CapturedCode, CapturedUnit } from "./capture.ts";
import { finding } from "./finder_loader.ts";
import type { Read } from "./finding/current_values.ts";
import type { Draft, Finding } from "./finding/finder.ts";
import type { Use } from "./free_names.ts";
import { isStandardGlobal } from "./globals.ts";
import { mayHideGlobals, NEVER_HIDDEN } from "./hidden_globals.ts";
import { homeOf } from "./home.ts";
import type { TaskText } from "./instances.ts";
import { marks } from "./marks.ts";
import { modulePart } from "./module_part.ts";
import { ownPart } from "./own_exports.ts";
import { type ReadCode, readCode } from "./read_code.ts";
import { startsWith } from "./syntax.ts";

const WHOLE_CLASS =
  'Send its whole class in scope, or export it from a file and use workerModule(() => import("./file.js"))';
/** Holds the place of a part that is not sent. */
const NOTHING: Part = { kind: "built-in", path: ["undefined"] };

export interface Linked {
  program: Program;
  /** What the program depends on besides the functions' text: whether a file hides a global, the call's place, or these very values. */
  dependsOn: "nothing" | "globals" | "site" | "values";
  /** The rest is set only if the program's files were looked at. */
  prototypes?: Map<number, object>;
  imported?: Read[];
  text?: TaskText;
}

const findings = new BoundedCache<string, Linked>(256);

/** May throw `NotReady` and `Recapture`, after which it is to be called again. */
export function link(capture: Capture, name: string): Linked {
  const outline = outlineOf(capture);
  const globals = outline.drafts.flatMap(({ open }) => open.map(({ path }) => path[0]));
  const needsFiles = ({ open, captured, usesOuterThis }: Draft): boolean =>
    usesOuterThis ||
    captured.perWorker !== undefined ||
    open.some(({ path }) => !isStandardGlobal(path)) ||
    mayHideGlobals(
      open.map(({ path }) => path[0]),
      captured.source,
      captured.site,
      captured.place,
    );
  if (!capture.parts.some(({ kind }) => kind === "import") && !outline.drafts.some(needsFiles)) {
    const hasFile = outline.parts.some((part) => part.kind !== "built-in" && part.file !== undefined);
    const dependsOn = hasFile ? "site" : globals.every((each) => NEVER_HIDDEN.has(each)) ? "nothing" : "globals";
    return { program: programOf(capture, name, outline), dependsOn };
  }
  const key = JSON.stringify([name, capture.fingerprint, outline.parts, outline.units, marks.makers.size]);
  const known = findings.get(key);
  if (known) return known;
  const result = finding().find(capture, () => outlineOf(capture));
  const { prototypes, imported, text, found, hint } = result;
  const program = { ...programOf(capture, name, result), found, hint };
  // What was learned from the values themselves does not hold for others with the same text.
  const isByValue =
    !result.isRepeatable ||
    result.parts.some((part, i) => part.kind === "built-in" && capture.parts[i]?.kind === "code");
  const isByText =
    !isByValue && capture.parts.every((part) => part.kind !== "import" && !(part.kind === "code" && part.perWorker));
  const linked: Linked = { program, dependsOn: isByText ? "site" : "values", prototypes, imported, text };
  const isComplete = program.units.every(({ unbound }) => unbound.length === 0) || hint === undefined;
  return isByValue || !isComplete ? linked : findings.set(key, linked);
}

type Outline = Pick<Finding, "parts" | "units" | "drafts">;

/** The program as far as the functions' own text and their scopes go. */
function outlineOf(capture: Capture): Outline {
  const units = capture.units.map(emptyUnit);
  const drafts: Draft[] = [];
  const parts = capture.parts.map((captured, index): Part => {
    if (captured.kind === "built-in") return captured;
    if (captured.kind === "own") return ownPart(captured.path);
    if (captured.kind === "module") return modulePart(captured.mark);
    if (captured.kind !== "code") return NOTHING;
    const unit = units[captured.unit];
    const listedAs = (variable: string): string[][] =>
      unit.names.filter((each) => each?.[0] === variable) as string[][];
    const code = readOrExplain(captured, (variable) => listedAs(variable).length > 0);
    if (code instanceof TypeError) {
      const builtIn = findBuiltIn(captured.fn);
      if (builtIn) return builtIn;
      throw code;
    }
    const { source, provided, analysis, needsFile } = code;
    const file = needsFile ? (captured.place?.file ?? homeOf(captured.source, captured.site)) : undefined;
    const name = String(captured.fn.name);
    const part: CodePart = {
      kind: "code",
      source,
      provided,
      file,
      name,
      isClass: analysis.isClass,
      unit: captured.unit,
    };
    if (captured.perWorker) part.perWorker = captured.perWorker;
    const open = code.open.filter(({ path }) => !listedAs(path[0]).some((listed) => startsWith(path, listed)));
    drafts.push({ index, captured, part, open, usesOuterThis: analysis.borrows.includes("this") });
    return part;
  });
  return { parts, units, drafts };
}

function programOf(capture: Capture, name: string, { parts, units, drafts }: Outline): Program {
  for (const draft of drafts) leaveToWorker(draft, units[draft.part.unit]);
  const usesThis = [0, ...(capture.others ?? [])].some((index) => {
    const captured = capture.parts[index];
    if (captured.kind !== "code" || captured.perWorker) return captured.kind === "module";
    return parts[index].kind === "code" && !analyse(captured.source).isClass && analyse(captured.source).usesThis;
  });
  return { name, parts, units, usesThis, others: capture.others };
}

/** Notes the names that are still open. Only a worker knows which of them are its globals. */
function leaveToWorker({ open, part, captured, isPlaced, usesOuterThis }: Draft, unit: Unit): void {
  if (usesOuterThis) {
    throw new TypeError(
      `Cannot send ${subjectOf(captured)} to a worker: it is an arrow that uses the "this" around it. ` +
        "Copy what it needs into a const and list that in scope; for the task's own this, write function () {…}",
    );
  }
  const unbound = new Set(unit.unbound);
  for (const { path, isProbe } of open) {
    const [variable] = path;
    const listed = unit.names.filter((name) => name?.[0] === variable) as string[][];
    if (listed.length > 0) unbound.add(missingMember(path, listed));
    else if (isStandardGlobal(path)) continue;
    else if (!isPlaced && seemsToBeItself(variable, captured)) part.selfName = variable;
    else {
      unbound.add(IMPORT_NAMESPACE.test(variable) ? path.slice(0, 2).join(".") : variable);
      if (isProbe) unit.probed.push(variable);
    }
  }
  unit.unbound = [...unbound];
}

/** With no file to go by, a function's own name means itself only where it is called, or a field of its own is read. */
function seemsToBeItself(variable: string, { fn, source }: CapturedCode): boolean {
  const { isMethod, uses } = analyse(source);
  const isAsFunction = ({ path, isCalled }: Use): boolean =>
    path[0] !== variable || (path.length > 1 ? path[1] in fn : isCalled === true);
  return variable === fn.name && !isMethod && uses.every(isAsFunction);
}

function subjectOf({ fn }: CapturedCode): string {
  return fn.name ? `"${fn.name}"` : "the function";
}

function readOrExplain(captured: CapturedCode, isListed: (variable: string) => boolean): ReadCode | TypeError {
  const start = `Cannot send ${subjectOf(captured)} to a worker`;
  try {
    const code = readCode(captured.source, isListed);
    const { borrows } = code.analysis;
    if (borrows.includes("super")) return new TypeError(`${start}: it is a method that uses "super". ${WHOLE_CLASS}`);
    if (!borrows.includes("arguments")) return code;
    return new TypeError(`${start}: it is an arrow that uses the "arguments" around it. Take (...args) instead`);
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    return new TypeError(`${start}: its source does not stand alone (${cause.message}). ${WHOLE_CLASS}`, { cause });
  }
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

/** With `config.port` listed and `config.host.length` used, what is missing is `config.host`. */
function missingMember(path: string[], listed: string[][]): string {
  const parting = path.findIndex(
    (_, i) => !listed.some((name) => path.slice(0, i + 1).every((key, k) => key === name[k])),
  );
  return path.slice(0, parting < 0 ? path.length : parting + 1).join(".");
}
