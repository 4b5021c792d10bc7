import { readFileSync } from "node:fs";
import { parse } from "acorn";

/** Parses a JavaScript file, and gives what an indexer would keep of it. */
export function task(path: string): { statements: string[]; tokens: number } | { problem: string } {
  let tokens = 0;
  const onToken = (): void => void tokens++;
  const source = readFileSync(path, "utf8");
  try {
    const sourceType = /^(import|export)\b/m.test(source) ? "module" : "commonjs";
    const { body } = parse(source, { ecmaVersion: "latest", sourceType, onToken });
    return { statements: body.map(({ type }) => type), tokens };
  } catch (error) {
    return { problem: (error as Error).message };
  }
}
