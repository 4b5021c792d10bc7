import assert from "node:assert/strict";
import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";

process.chdir(join(import.meta.dirname, "../.."));

const proseOf = (file: string) => readFileSync(file, "utf8").replace(/^```.*?^```/gms, "");
const anchorsOf = (file: string) =>
  [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link between the docs leads somewhere", () => {
  const links = globSync(["*.md", "docs/*.md", "bench/*.md"]).flatMap((file) =>
    [
      ...proseOf(file)
        .replace(/`.*?`/g, "")
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].map(([, path, anchor]) => ({
      file,
      target: path ? join(dirname(file), path) : file,
      anchor,
    })),
  );
  assert.ok(links.length > 20);
  const broken = links.filter(
    ({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  assert.deepEqual(broken, []);
});
