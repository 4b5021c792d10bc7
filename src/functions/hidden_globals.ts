/** Notices, without a parser, that a program may have given a standard global's name to something of its own. */
import type { CallSite } from "./call_site.ts";
import type { BuiltPlace } from "./marks.ts";
import { callerOf, filesAround, isBundle, textOf } from "./source/program_files.ts";

/** Programs leave these alone, so a function that uses no other global is the same in every file. */
export const NEVER_HIDDEN: ReadonlySet<string> = new Set(["Math", "undefined", "NaN", "Infinity", "globalThis"]);

const answers = new Map<string, boolean>();

function mayDeclare(id: string, name: string): boolean {
  const key = `${name} ${id}`;
  if (!answers.has(key)) {
    const forms = [
      `(?:\\b(?:function|class|const|let|var|import|enum)|\\*\\s*as|function\\s*\\*)\\s*\\b${name}\\b`,
      `\\b(?:import|const|let|var)\\s*(?:[\\w$]+\\s*,\\s*)?[{[][^;=]*?\\b${name}\\b`,
      // A parameter or a later variable of a list. With a capital it is far likelier a type, or the global as an argument.
      /^[a-z]/.test(name) ? `[(,{]\\s*${name}\\s*[,)=:}?]|\\b${name}\\s*=>` : `,\\s*${name}\\s*=[^=>]`,
    ];
    const text = textOf(id) ?? "";
    answers.set(key, text.includes(name) && new RegExp(forms.join("|")).test(text) && !isBundle(id));
  }
  return answers.get(key) as boolean;
}

/** Whether any of these names may mean something other than the global in the function with this source. */
export function mayHideGlobals(names: string[], source: string, site: CallSite, place?: BuiltPlace): boolean {
  const doubtful = names.filter((name) => !NEVER_HIDDEN.has(name));
  if (doubtful.length === 0) return false;
  if (place) return doubtful.some((name) => mayDeclare(place.file, name));
  const caller = callerOf(site);
  const text = (caller && textOf(caller.id)) ?? "";
  const lines = (): string =>
    text
      .split("\n", (caller?.line ?? -1) + 1)
      .slice(-2)
      .join();
  const isInCaller =
    text.includes(source) || (/=>|function/.test(lines()) && doubtful.every((name) => text.includes(name)));
  const ids = caller && isInCaller ? [caller.id] : filesAround(site);
  return ids.some((id) => doubtful.some((name) => mayDeclare(id, name)));
}
