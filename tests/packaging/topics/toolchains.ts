/** One program gives one output under every toolchain, or an error that names the fix where a tool rules a feature out. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { fullTest } from "../support/levels.ts";
import { project, sources } from "../support/package.ts";
import {
  asCommonJs,
  check,
  LIBRARY_BUNDLED,
  type Refusals,
  toolchain,
  withEnding,
  withoutSources,
} from "../support/program.ts";
import { attempt, bin, bun, deno, node20, node24, run, tool } from "../support/run.ts";
import { addDevDependencies, addTools, TOOLS } from "../support/tools.ts";

const PLUGIN = /allcores\/plugin/;
/** What a bundle cannot do without the plugin. */
const SPLIT: Refusals = {
  ...LIBRARY_BUNDLED,
  unlisted: PLUGIN,
  direct: PLUGIN,
  built: PLUGIN,
};
const ONE_FILE: Refusals = { ...SPLIT, fromModule: PLUGIN, imported: PLUGIN };

toolchain("Node's type stripping", (folder) => run(folder, [node24, "main.ts"]), { register: test });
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
    withEnding(folder, ".js");
    const flags = `--module ${module} --target ${target} --esModuleInterop --sourceMap --noCheck --outDir out`;
    await run(folder, [...tool("tsc"), ...flags.split(" "), "main.ts"]);
    return run(folder, [node20, "--enable-source-maps", "out/main.js"]);
  });
}

for (const [flags, refusals] of [
  ["--format=esm --minify", ONE_FILE],
  ["--format=esm --keep-names", ONE_FILE],
  ["--format=cjs --minify --keep-names --out-extension:.js=.cjs", ONE_FILE],
  ["--format=esm --minify --splitting --sourcemap", SPLIT],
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
    { refusals },
  );
}

for (const [flags, refusals] of [
  ["--minify", ONE_FILE],
  ["--minify --splitting --sourcemap=linked", SPLIT],
] as const) {
  toolchain(
    `bun build ${flags}`,
    async (folder) => {
      await run(folder, [bun, "build", "main.ts", "--target=bun", "--outdir=out", ...flags.split(" ")]);
      return run(withoutSources(folder), [bun, "out/main.js"]);
    },
    { refusals },
  );
}

toolchain(
  "bun build --compile",
  async (folder) => {
    await run(folder, [bun, "build", "main.ts", "--compile", "--outfile=compiled"]);
    return run(withoutSources(folder), [join(folder, "compiled")]);
  },
  { refusals: ONE_FILE },
);

fullTest("toolchain: deno compile", async (context) => {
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
    writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies: { ...dependencies, slugify: "*" } }));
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
    addDevDependencies(folder, "vitest", "@vitest");
    const flags = coverage ? ["--coverage.enabled", `--coverage.provider=${coverage}`] : [];
    return run(folder, [...tool("vitest"), "run", ...flags]);
  });
}

const COMMONJS_TSCONFIG = JSON.stringify({
  compilerOptions: {
    target: "es2022",
    module: "commonjs",
    esModuleInterop: true,
    strict: true,
    skipLibCheck: true,
    types: ["node"],
  },
});
const toolAt = (path: string): string[] => [node24, join(TOOLS, "node_modules", path)];

/** A project as these tools expect it by default: CommonJS, with no endings in its imports. */
function typeScriptProject(folder: string, ...tools: string[]): string {
  writeFileSync(join(folder, "tsconfig.json"), COMMONJS_TSCONFIG);
  return addTools(asCommonJs(withEnding(folder, "")), "typescript", "@types", ...tools);
}

toolchain("ts-node", (folder) =>
  run(typeScriptProject(folder, "ts-node"), [...toolAt("ts-node/dist/bin.js"), "main.ts"]),
);

const jest = (folder: string): string[] => [
  ...toolAt("jest/bin/jest.js"),
  `--cacheDirectory=${join(folder, ".cache")}`,
];

toolchain("ts-jest", (folder) =>
  run(typeScriptProject(folder, "jest", "ts-jest"), [...jest(folder), "--preset=ts-jest"]),
);

for (const flags of [[], ["--coverage"]]) {
  toolchain(`babel-jest ${flags}`.trim(), (folder) => {
    const presets = [["@babel/preset-env", { targets: { node: "current" } }], "@babel/preset-typescript"];
    writeFileSync(join(folder, "babel.config.json"), JSON.stringify({ presets }));
    return run(addTools(asCommonJs(withEnding(folder, "")), "jest", "@babel"), [...jest(folder), ...flags]);
  });
}
