import { readFileSync } from "node:fs";
import { minify_sync } from "terser";

export function task(path: string): string | undefined {
  const source = readFileSync(path, "utf8");
  try {
    return minify_sync(source).code;
  } catch (error) {
    return (error as Error).message;
  }
}
