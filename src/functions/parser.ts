import type { AnyNode, parse } from "acorn";
import { host } from "../../runtime/hosts/host.ts";

let acorn: { parse: typeof parse } | undefined;

/** Thrown by `parseExpression` until `loadParser` has finished. */
export class ParserNeeded {}

export async function loadParser(): Promise<void> {
  acorn ??= await import("acorn");
}

export function parseExpression(source: string): AnyNode {
  // Loading it at once, where that is possible, lets a job start before its caller next awaits.
  acorn ??= host.requireDependency("acorn") as typeof acorn;
  if (!acorn) throw new ParserNeeded();
  const [statement] = acorn.parse(`(${source}\n)`, { ecmaVersion: "latest", allowImportExportEverywhere: true }).body;
  return (statement as { expression: AnyNode }).expression;
}
