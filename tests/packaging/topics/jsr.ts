/** What JSR's users get. JSR itself is stood in for by a server on this machine that has the files `deno publish` lists. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join, relative } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { fullTest } from "../support/levels.ts";
import { addFixture, emptyFolder, sources } from "../support/package.ts";
import { attempt, deno, ROOT, run } from "../support/run.ts";

const manifest = (name: string) => JSON.parse(readFileSync(join(ROOT, name), "utf8"));

test("no export on JSR names an optional package, since JSR would make it a dependency", async () => {
  const { dependencies } = manifest("package.json");
  for (const entry of Object.values<string>(manifest("jsr.json").exports)) {
    const { roots, modules } = JSON.parse(await run(ROOT, [deno, "info", "--json", entry]));
    // Only what the entry leads to is published. deno.json adds types of its own to the graph.
    const reached = new Set<string>(roots);
    const specifiers: string[] = [];
    for (const url of reached) {
      for (const { specifier, code, type } of modules.find((module) => module.specifier === url).dependencies ?? []) {
        specifiers.push(specifier);
        if (specifier.startsWith(".")) reached.add((code ?? type).specifier);
      }
    }
    assert.ok(specifiers.length > 0);
    const packages = specifiers.filter((specifier) => !/^(\.|node:)/.test(specifier));
    assert.deepEqual(
      packages.filter((specifier) => !(specifier.split("/")[0] in dependencies)),
      [],
      entry,
    );
  }
});

/** By path. As in a real publication, a package's name becomes an `npm:` specifier. */
async function publishedFiles(): Promise<Map<string, string>> {
  const root = await sources();
  const { status, stderr } = await attempt(root, [deno, "publish", "--dry-run", "--allow-dirty"]);
  assert.equal(status, 0, stderr);
  assert.doesNotMatch(stderr.split("Simulating")[0], /warning/i);
  const { dependencies } = manifest("package.json");
  const files = [...stderr.split("Simulating")[1].matchAll(/file:\/\/\S+/g)].map(([url]) => fileURLToPath(url));
  const withVersions = (text: string): string =>
    text.replace(/(from |import\()"([\w-]+)(\/[^"]*)?"/g, (whole, before, name, path = "") =>
      name in dependencies ? `${before}"npm:${name}@${dependencies[name]}${path}"` : whole,
    );
  return new Map(
    files.map((file) => [`/${relative(root, file).replaceAll("\\", "/")}`, withVersions(readFileSync(file, "utf8"))]),
  );
}

fullTest("deno publish --dry-run is clean, and the README's line for JSR gives a working import", async () => {
  const files = await publishedFiles();
  const { name, version, exports } = manifest("jsr.json");
  const entries = [...files].map(([path, text]) => [
    path,
    { size: Buffer.byteLength(text), checksum: `sha256-${createHash("sha256").update(text).digest("hex")}` },
  ]);
  const pages = new Map([
    [`/${name}/meta.json`, JSON.stringify({ latest: version, versions: { [version]: {} } })],
    [`/${name}/${version}_meta.json`, JSON.stringify({ exports, manifest: Object.fromEntries(entries) })],
    ...[...files].map(([path, text]) => [`/${name}/${version}${path}`, text] as const),
  ]);
  const server = createServer(({ url = "" }, response) =>
    response.writeHead(pages.has(url) ? 200 : 404).end(pages.get(url)),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const folder = addFixture(emptyFolder("from jsr"), "first_examples");
    const env = {
      JSR_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
      DENO_DIR: emptyFolder("deno cache"),
    };
    const line = /deno add [^\s,`]*jsr:[^\s,`]+/.exec(readFileSync(join(ROOT, "README.md"), "utf8"))?.[0];
    await run(folder, [deno, ...(line ?? assert.fail("The README has no line for JSR")).split(" ").slice(1)], env);
    assert.equal(await run(folder, [deno, "run", "--no-prompt", "examples.mjs"], env), "[1,4,9]\n[61,72]\n");

    writeFileSync(
      join(folder, "cluster.ts"),
      'import * as exported from "allcores/cluster";\nconsole.log(typeof exported.cluster);',
    );
    assert.equal(await run(folder, [deno, "run", "--check", "--no-prompt", "cluster.ts"], env), "function\n");
    assert.doesNotMatch(readFileSync(join(folder, "deno.lock"), "utf8"), /bullmq|ioredis|unplugin|esbuild/);
  } finally {
    server.close();
  }
});
