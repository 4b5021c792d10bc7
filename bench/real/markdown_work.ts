import { readFileSync } from "node:fs";
import { marked } from "marked";

export function task(path: string): string {
  return marked.parse(readFileSync(path, "utf8"), { async: false });
}
