/** One program gives one output under every toolchain, or an error that names the fix where a tool rules a feature out. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { project, sources } from "../support/package.ts";
import { attempt, bin, bun, deno, node20, node24, ROOT, run, tool } from "../support/run.ts";

const EXPECTED = {
  scoped: `é,12,${createHash("sha1").update("salt1").digest("hex").slice(0, 6)} é,14,13pt`,
  forgotten: "ReferenceError",
  moved: 4,
  nested: "2+2",
  fromModule: 20,
  imported: "imported late",
};

type Refusals = Partial<Record<keyof typeof EXPECTED, RegExp>>;

const LIBRARY_BUNDLED: Refusals = { nested: /allcores is bundled into this program.*Mark allcores as external/ };
const ONE_FILE: Refusals = {
  ...LIBRARY_BUNDLED,
  fromModule: /bundler has inlined that file, turn on code splitting/,
  imported: /bundler has inlined that file\. Turn on code splitting/,
};

function check(output: string, refusals: Refusals = {}): void {
  const outcomes = JSON.parse(/report (\{.*\})/.exec(output)?.[1] ?? assert.fail(`No report in:\n${output}`));
  const expected: Record<string, unknown> = { ...EXPECTED };
  for (const [feature, message] of Object.entries(refusals)) {
    assert.match(String(outcomes[feature]), message);
    expected[feature] = outcomes[feature];
  }
  assert.deepEqual(outcomes, expected);
}

function toolchain(name: string, build: (folder: string) => Promise<string>, refusals?: Refusals): void {
  test(`toolchain: ${name}`, async () =>
    check(await build(await project(name.replace(/\W+/g, "_"), "program")), refusals));
}

function asCommonJs(folder: string): string {
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }');
  return folder;
}

/** Leaves nothing but what was built. */
function withoutSources(folder: string): string {
  for (const name of ["node_modules", "geometry.ts", "late.ts", "helpers.ts", "program.ts", "main.ts"])
    rmSync(join(folder, name), { recursive: true });
  return folder;
}

toolchain("Node's type stripping", (folder) => run(folder, [node24, "main.ts"]));
toolchain("Deno", (folder) => run(folder, [deno, "run", "--allow-read", "main.ts"]));
toolchain("Bun", (folder) => run(folder, [bun, "main.ts"]));

toolchain("tsx, ESM, Node 20", (folder) => run(folder, [node20, bin("tsx"), "main.ts"]));
toolchain("tsx, CommonJS, Node 20", (folder) => run(asCommonJs(folder), [node20, bin("tsx"), "main.ts"]));
toolchain("tsx, ESM, Node 24", (folder) => run(folder, [node24, bin("tsx"), "main.ts"]));
toolchain("tsx, CommonJS, Node 24", (folder) => run(asCommonJs(folder), [node24, bin("tsx"), "main.ts"]));

for (const [module, target] of [
  ["nodenext", "es2022"],
  ["commonjs", "es2016"],
]) {
  toolchain(`tsc, ${module}, ${target}, with source maps`, async (folder) => {
    if (module === "commonjs") asCommonJs(folder);
    for (const file of [join(folder, "main.ts"), join(folder, "program.ts")])
      writeFileSync(file, readFileSync(file, "utf8").replaceAll('.ts"', '.js"'));
    const flags = `--module ${module} --target ${target} --esModuleInterop --sourceMap --noCheck --outDir out`;
    await run(folder, [...tool("tsc"), ...flags.split(" "), "main.ts"]);
    return run(folder, [node20, "--enable-source-maps", "out/main.js"]);
  });
}

for (const [flags, refusals] of [
  ["--format=esm --minify", ONE_FILE],
  ["--format=esm --keep-names", ONE_FILE],
  ["--format=cjs --minify --keep-names --out-extension:.js=.cjs", ONE_FILE],
  ["--format=esm --minify --splitting --sourcemap", LIBRARY_BUNDLED],
] as const) {
  toolchain(
    `esbuild ${flags}`,
    async (folder) => {
      await run(folder, [
        bin("esbuild"),
        "main.ts",
        "--bundle",
        "--platform=node",
        "--outdir=out",
        ...flags.split(" "),
      ]);
      return run(withoutSources(folder), [
        node20,
        "--enable-source-maps",
        `out/main.${flags.includes("cjs") ? "cjs" : "js"}`,
      ]);
    },
    refusals,
  );
}

for (const [flags, refusals] of [
  ["--minify", ONE_FILE],
  ["--minify --splitting --sourcemap=linked", LIBRARY_BUNDLED],
] as const) {
  toolchain(
    `bun build ${flags}`,
    async (folder) => {
      await run(folder, [bun, "build", "main.ts", "--target=bun", "--outdir=out", ...flags.split(" ")]);
      return run(withoutSources(folder), [bun, "out/main.js"]);
    },
    refusals,
  );
}

toolchain(
  "bun build --compile",
  async (folder) => {
    await run(folder, [bun, "build", "main.ts", "--compile", "--outfile=compiled"]);
    return run(withoutSources(folder), [join(folder, "compiled")]);
  },
  ONE_FILE,
);

test("toolchain: deno compile", async (context) => {
  const folder = await project("deno_compile", "program");
  const { status, stderr } = await attempt(folder, [deno, "compile", "--no-check", "--output=compiled", "main.ts"]);
  if (status !== 0 && /denort/.test(stderr)) return context.skip("Deno cannot download its denort. Set DENORT_BIN");
  assert.equal(status, 0, stderr);
  check(await run(withoutSources(folder), [join(folder, "compiled")]));
});

toolchain("deno run of mod.ts over HTTP", async (folder) => {
  const root = await sources();
  const server = createServer(({ url = "" }, response) =>
    readFile(join(root, new URL(url, "http://127.0.0.1").pathname)).then(
      (text) => response.writeHead(200, { "content-type": "application/typescript" }).end(text),
      () => response.writeHead(404).end(),
    ),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
    const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    const packages = Object.entries(dependencies).map(([name, range]) => [name, `npm:${name}@${range}`]);
    const imports = { ...Object.fromEntries(packages), allcores: `http://${address}/mod.ts` };
    rmSync(join(folder, "node_modules/allcores"), { recursive: true });
    writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies }));
    writeFileSync(join(folder, "deno.json"), JSON.stringify({ imports, lock: false }));
    const flags = [`--allow-import=${address}`, "--allow-read=."];
    return await run(folder, [deno, "run", ...flags, "main.ts"], { DENO_DIR: join(folder, "cache") });
  } finally {
    server.close();
  }
});

toolchain("node --test with coverage", (folder) =>
  run(folder, [node24, "--test", "--experimental-test-coverage", "under_node_test.ts"]),
);
toolchain("deno test with coverage", (folder) =>
  run(folder, [deno, "test", "--allow-read", "--no-check", "--coverage", "under_node_test.ts"]),
);
toolchain("bun test with coverage", (folder) =>
  run(folder, [bun, "test", "--coverage", "--timeout=120000", "./under_node_test.ts"]),
);

for (const coverage of [undefined, "v8", "istanbul"]) {
  toolchain(`vitest${coverage ? ` with ${coverage} coverage` : ""}`, (folder) => {
    for (const name of ["vitest", "@vitest"])
      symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name), "junction");
    const flags = coverage ? ["--coverage.enabled", `--coverage.provider=${coverage}`] : [];
    return run(folder, [...tool("vitest"), "run", ...flags]);
  });
}
