/** The one program that every toolchain builds, and what it must print. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fullTest } from "./levels.ts";
import { project } from "./package.ts";

const EXPECTED = {
  scoped: `é,12,${createHash("sha1").update("salt1").digest("hex").slice(0, 6)} é,14,13pt`,
  forgotten: "ReferenceError",
  moved: 4,
  nested: "2+2",
  fromModule: 20,
  imported: "imported late",
  unlisted: "/posts/creme-brulee CREME 8",
  direct: "hello-world Hello-World",
  built: "1,234",
  lazilyLoaded: "2 3",
};

/** For each feature that a toolchain rules out, what its error must say. */
export type Refusals = Partial<Record<keyof typeof EXPECTED, RegExp>>;

/** A worker cannot import a copy of allcores that is inside a bundle, with or without the plugin. */
export const LIBRARY_BUNDLED: Refusals = { nested: /allcores is bundled into this program.*Mark allcores as external/ };

export function check(output: string, refusals: Refusals = {}): void {
  const outcomes = JSON.parse(/report (\{.*\})/.exec(output)?.[1] ?? assert.fail(`No report in:\n${output}`));
  const expected: Record<string, unknown> = { ...EXPECTED };
  for (const [feature, message] of Object.entries(refusals)) {
    assert.match(String(outcomes[feature]), message, `${feature}: ${outcomes[feature]}`);
    expected[feature] = outcomes[feature];
  }
  assert.deepEqual(outcomes, expected);
}

export function toolchain(
  name: string,
  build: (folder: string) => Promise<string>,
  { refusals, register = fullTest }: { refusals?: Refusals; register?: typeof fullTest } = {},
): void {
  register(`toolchain: ${name}`, async () =>
    check(await build(await project(name.replace(/\W+/g, "_"), "program")), refusals),
  );
}

export function asCommonJs(folder: string): string {
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }');
  return folder;
}

/** Rewrites the program's imports for a tool whose users write ".js", or no ending, for a TypeScript file. */
export function withEnding(folder: string, ending: string): string {
  for (const name of readdirSync(folder).filter((each) => each.endsWith(".ts"))) {
    writeFileSync(join(folder, name), readFileSync(join(folder, name), "utf8").replaceAll('.ts"', `${ending}"`));
  }
  return folder;
}

/** Leaves nothing but what was built. */
export function withoutSources(folder: string): string {
  for (const name of readdirSync(folder)) {
    if (!/^(out|compiled|package\.json)$/.test(name)) rmSync(join(folder, name), { recursive: true });
  }
  return folder;
}
