/**
 * Regenerates the embedded worker and dashboard page, then builds `dist/`: ESM, CommonJS and, unless `--no-types`, declarations.
 * An install from git runs it on the user's own Node, through tsx, so it uses nothing newer than Node 20.
 */
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { buildMainEntry } from "./build_main_entry.ts";
import { PAGE_SOURCE, pageSource } from "./page_bundle.ts";
import { WORKER_SOURCE_FILE, workerSourceModule } from "./worker_bundle.ts";

process.chdir(`${import.meta.dirname}/..`);
const entryPoints = ["dashboard.ts", "cluster.ts", "plugin.ts"];

for (const [file, text] of [
  [WORKER_SOURCE_FILE, await workerSourceModule()],
  [PAGE_SOURCE, await pageSource()],
] as const) {
  if (!existsSync(file) || readFileSync(file, "utf8") !== text) writeFileSync(file, text);
}

/** The source hides its optional packages from JSR. The npm build names them, so that users' bundlers can follow them. */
const visiblePeers: Plugin = {
  name: "visible peers",
  setup(build) {
    build.onLoad({ filter: /[\\/]import_peer\.ts$/ }, () => ({
      contents: `export async function importPeer(name) {
        try {
          return await (name === "bullmq" ? import("bullmq") : import("ioredis"));
        } catch (error) {
          throw error; // A bundler lets an import fail only if it is inside a try.
        }
      }`,
    }));
  },
};

const common: BuildOptions = {
  bundle: true,
  packages: "external",
  plugins: [visiblePeers],
  platform: "node",
  target: "es2022",
  outdir: "dist",
  logLevel: "warning",
};
await buildMainEntry();
await build({ ...common, entryPoints: [...entryPoints, "cli.ts"], format: "esm" });
await build({
  ...common,
  entryPoints: [...entryPoints, "src/plugin/loader.ts"],
  entryNames: "[name]",
  format: "cjs",
  define: { "import.meta.filename": "__filename" },
  outExtension: { ".js": ".cjs" },
  // Jest runs CommonJS in a context that has no `import()`, so each one becomes a `require`.
  supported: { "dynamic-import": false },
});

if (!process.argv.includes("--no-types")) {
  for (const folder of ["dist/types", "dist/types-cjs"]) rmSync(folder, { recursive: true, force: true });
  const tsc = ["node_modules/typescript/bin/tsc", "--project", "tsconfig.types.json"];
  if (spawnSync(process.execPath, tsc, { stdio: "inherit" }).status !== 0) process.exit(1);
  // Declarations keep the sources' `.ts` specifiers, which older compilers do not follow.
  for (const name of readdirSync("dist/types", { recursive: true, encoding: "utf8" })) {
    const file = `dist/types/${name}`;
    if (!file.endsWith(".d.ts")) continue;
    writeFileSync(file, readFileSync(file, "utf8").replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"'));
  }
  cpSync("dist/types", "dist/types-cjs", { recursive: true });
  // `require("allcores/plugin")` has the plugins on itself as well as on `default`, which only `export =` can say.
  writeFileSync(
    "dist/types-cjs/plugin.d.ts",
    `import * as plugins from "./src/plugin/plugins.js";
declare const allcores: typeof plugins & { default: typeof plugins };
declare namespace allcores {
  type PluginOptions = import("./src/plugin/bundler.js").PluginOptions;
}
export = allcores;
`,
  );
  writeFileSync("dist/types-cjs/package.json", '{ "type": "commonjs" }\n');
}
