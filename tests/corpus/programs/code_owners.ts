import { pmap } from "allcores";
import { minimatch } from "minimatch";

const RULES: [pattern: string, team: string][] = [
  ["docs/**", "writers"],
  ["**/*.{css,html}", "design"],
  ["src/**", "core"],
];

function ownerOf(file: string): string {
  for (const [pattern, team] of RULES) {
    if (minimatch(file, pattern)) return team;
  }
  return "nobody";
}

console.log(`${RULES.length} rules`);
console.log(await pmap(ownerOf, ["docs/a.md", "src/ui/b.css", "src/c.ts", "LICENSE"]));
