/** With the plugin, the program works from a bundle alone. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join, relative } from "node:path";
import { test } from "node:test";
import { installLockedPackages } from "../support/locked_packages.ts";
import { addFixture, emptyFolder } from "../support/package.ts";
import { toolchain as anyToolchain, LIBRARY_BUNDLED, withEnding, withoutSources } from "../support/program.ts";
import { bun, deno, node20, node24, run } from "../support/run.ts";
import { addDevDependencies, addTools, TOOLS } from "../support/tools.ts";

const toolchain: typeof anyToolchain = (name, build, options) =>
  anyToolchain(name, build, { refusals: LIBRARY_BUNDLED, ...options });

async function bundle(folder: string, bundler: string): Promise<string> {
  addDevDependencies(addFixture(folder, "bundlers"), "esbuild", "unplugin");
  await run(folder, [bundler === "bun" ? bun : node24, "build.mjs", bundler]);
  const main = readdirSync(join(withoutSources(folder), "out")).find((name) => /^main\.[cm]?js$/.test(name));
  return join("out", main ?? assert.fail("Nothing was built"));
}

toolchain(
  "esbuild with the plugin, run on every runtime",
  async (folder) => {
    const main = await bundle(folder, "esbuild");
    const output = await run(folder, [node20, main]);
    for (const runtime of [[deno, "run", "--no-prompt"], [bun]])
      assert.equal(await run(folder, [...runtime, main]), output);
    return output;
  },
  { register: test },
);

toolchain("Bun.build with the plugin", async (folder) => run(folder, [bun, await bundle(folder, "bun")]));

for (const [bundler, ...tools] of [
  ["tsup", "tsup"],
  ["vite", "vite"],
  ["rollup", "rollup", "rollup-plugin-esbuild", "@rollup"],
  ["webpack", "webpack", "ts-loader", "@types"],
  ["rspack", "@rspack"],
]) {
  toolchain(`${bundler} with the plugin`, async (folder) => {
    if (bundler === "webpack") withEnding(folder, "");
    return await run(folder, [node20, await bundle(addTools(folder, ...tools), bundler)]);
  });
}

async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: "1" };

/** Gives a folder with nothing but the standalone server. Turbopack follows no link out of its root, so this builds beside Next.js. */
async function buildWithNext(folder: string, flag: string): Promise<string> {
  installLockedPackages(TOOLS);
  mkdirSync(join(TOOLS, ".cache"), { recursive: true });
  const app = mkdtempSync(join(TOOLS, ".cache/next-"));
  try {
    cpSync(addFixture(folder, "next"), app, { recursive: true, verbatimSymlinks: true });
    await run(app, [node24, join(TOOLS, "node_modules/next/dist/bin/next"), "build", flag], NO_TELEMETRY);
    const standalone = emptyFolder(`standalone${flag}`);
    cpSync(join(app, ".next/standalone"), standalone, { recursive: true, verbatimSymlinks: true });
    const home = join(standalone, relative(TOOLS, app));
    for (const name of readdirSync(home)) {
      if (!/^(\.next|server\.js|package\.json)$/.test(name)) rmSync(join(home, name), { recursive: true });
    }
    assert.ok(!existsSync(join(standalone, "node_modules/slugify")));
    return home;
  } finally {
    rmSync(app, { recursive: true, force: true });
  }
}

for (const flag of ["--turbopack", "--webpack"]) {
  toolchain(`next build ${flag}, then a request`, async (folder) => {
    const cwd = await buildWithNext(folder, flag);
    const PORT = String(await freePort());
    const env = { ...NO_TELEMETRY, PORT, HOSTNAME: "127.0.0.1", ALLCORES_WORKERS: "2" };
    const server = spawn(node24, ["server.js"], { cwd, env, stdio: ["ignore", "pipe", "inherit"], timeout: 300_000 });
    try {
      await new Promise((ready, fail) => {
        server.stdout.on("data", (text) => /Ready/.test(String(text)) && ready(undefined));
        server.on("close", (code) => fail(new Error(`The server ended with ${code}`)));
      });
      return await (await fetch(`http://127.0.0.1:${PORT}/report`)).text();
    } finally {
      server.kill("SIGKILL");
    }
  });
}
