/** Does what an error says, as a user would: from the text on the screen and nothing else. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { stripTypeScriptTypes } from "node:module";
import { basename, join } from "node:path";
import { parse } from "acorn";

const REPLACEMENT = /^\s*In (.+?):(\d+), write: ([\s\S]*?)\n\s*in place of: (.*)$/gm;
const OPTIONS = /(?:\bpmap\(.*?, |\bpass )(\{ (?:scope|index)\b.*? \})/;
const IMPORTS = /^\s*Import (.+) from allcores\.$/m;

/** Makes every change that `message` spells out in the program in `folder`, and says how many there were. */
export function followAdvice(message: string, folder: string): number {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.[cm]?[jt]s$/.test(name))
    .map((name) => join(folder, name));
  const change = (file: string, edit: (text: string) => string) =>
    writeFileSync(file, edit(readFileSync(file, "utf8")));

  // A runtime may print the message twice. Editing from the end keeps the earlier line numbers true.
  const replacements = [
    ...new Map([...message.matchAll(REPLACEMENT)].map((match) => [match[0].trim(), match])).values(),
  ];
  for (const [, path, line, to, from] of replacements.sort((a, b) => Number(b[2]) - Number(a[2]))) {
    const file = files.find((each) => basename(each) === basename(path)) ?? assert.fail(`The program has no ${path}`);
    change(file, (text) => replace(text, Number(line), from, to));
  }
  const names = IMPORTS.exec(message)?.[1].replace(" and ", ", ");
  for (const file of names ? files : []) {
    change(file, (text) => text.replace(/\{ pmap \}(?=.*"allcores")/, `{ ${names}, pmap }`));
  }
  const options = OPTIONS.exec(message)?.[1];
  if (options) {
    const [caller] = files.filter((file) => readFileSync(file, "utf8").includes("pmap("));
    change(caller, (text) => addOptions(text, options));
  }
  return replacements.length + (options ? 1 : 0);
}

/** A message quotes the old statement on one line, with "…" for the middle of a long one. */
function replace(text: string, line: number, from: string, to: string): string {
  const escaped = from.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  const pattern = new RegExp(escaped.replace(/\s+/g, "\\s*").replace("…", "[^]*?"));
  const lines = text.split("\n");
  const rest = lines.splice(line - 1).join("\n");
  assert.match(rest, pattern);
  return [...lines, rest.replace(pattern, () => to)].join("\n");
}

function addOptions(text: string, options: string): string {
  const ends: number[] = [];
  const program = parse(stripTypeScriptTypes(text), { ecmaVersion: "latest", sourceType: "module" });
  JSON.stringify(program, (_, node) => {
    if (node?.type === "CallExpression" && node.callee.name === "pmap") ends.push(node.arguments.at(-1).end);
    return node;
  });
  assert.equal(ends.length, 1, "the advice is for a program with one call of pmap");
  return `${text.slice(0, ends[0])}, ${options}${text.slice(ends[0])}`;
}
