/** Compiles the functions that see the same outer variables into one piece of code. */
import { compileFunction } from "../base/compile_function.ts";
import type { Code, CodePart, Program, Unit } from "../protocol/program.ts";

export type Setters = Record<string, (value: unknown) => void>;
/** One fresh set of a unit's variables. For each of its parts there is a maker, with setters for that part's own links. */
export type Environment = [Setters, Record<number, (...standIns: unknown[]) => [Setters, make: () => unknown]>];

export function parametersOf({ provided }: Code): string {
  return provided.map(([variable]) => variable).join();
}

/** Statements that declare these variables, and then return their setters together with `rest`. */
function declaring(paths: (string[] | null)[], rest: string): string {
  const variables = [...new Set(paths.flatMap((path) => (path ? [path[0]] : [])))];
  const setters = variables.map((variable) => `["${variable}"](){${variable}=arguments[0]}`);
  return `${variables.map((variable) => `let ${variable};`).join("")}return[{${setters}},${rest}]`;
}

function makerOf(part: CodePart): string {
  const { source, selfName, links = [] } = part;
  const value = selfName ? `{const ${selfName}=(${source}\n);return ${selfName}}` : `(${source}\n)`;
  return `(${parametersOf(part)})=>{${declaring(
    links.map(({ variable }) => variable),
    `()=>${value}`,
  )}}`;
}

export function compileUnit(program: Program, unit: Unit, index: number): () => Environment {
  const makers = program.parts.flatMap((part, i) =>
    part.kind === "code" && part.unit === index ? `${i}:${makerOf(part)}` : [],
  );
  const label = program.name.replace(/[^\w$]/g, "") || "anonymous";
  const body = `${declaring(unit.names, `{${makers}}`)}\n//# sourceURL=allcores-task:${label}`;
  try {
    return compileFunction("", `"use strict";${body}`) as () => Environment;
  } catch {
    // A function from a CommonJS file may use syntax that strict code cannot.
    return compileFunction("", body) as () => Environment;
  }
}
