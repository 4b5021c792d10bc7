/** The parser, and the tool that removes types. Each is loaded when it is first needed. */

import type { AnyNode, Program, parse } from "acorn";
import type { transform } from "sucrase";
import { host } from "../../runtime/hosts/host.ts";
import { lazily, type NotReady } from "./retry.ts";

function dependency<T>(name: string, purpose: string, load: () => Promise<T>): () => T {
  const failure = `Cannot load "${name}", which ${purpose}. Install it, or map it in your import map`;
  return lazily(() => host.requireDependency(name) as T | undefined, load, failure);
}

const acorn = dependency<{ parse: typeof parse }>("acorn", "reads function source", () => import("acorn"));
const sucrase = dependency<{ transform: typeof transform }>("sucrase", "reads TypeScript", () => import("sucrase"));

export async function loadParser(): Promise<void> {
  try {
    acorn();
  } catch (error) {
    await (error as NotReady).ready;
  }
}

export function parseExpression(source: string): AnyNode {
  const [statement] = acorn().parse(`(${source}\n)`, { ecmaVersion: "latest", allowImportExportEverywhere: true }).body;
  return (statement as { expression: AnyNode }).expression;
}

/** Parses an ES module or a CommonJS file. */
export function parseFile(text: string): Program {
  const { parse } = acorn();
  const options = { ecmaVersion: "latest", allowReturnOutsideFunction: true } as const;
  try {
    return parse(text, { ...options, sourceType: "module" });
  } catch {
    return parse(text, { ...options, sourceType: "script" });
  }
}

/** TypeScript as JavaScript, with every line where it was. */
export function withoutTypes(text: string, hasJsx: boolean): string {
  const transforms = hasJsx ? (["typescript", "jsx"] as const) : (["typescript"] as const);
  return sucrase().transform(text, { transforms: [...transforms], disableESTransforms: true, production: true }).code;
}
