/** How the npm build treats the library's dependencies. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Plugin } from "esbuild";

/** The source hides its optional packages from JSR. The npm build names them, so that users' bundlers can follow them. */
export const visiblePeers: Plugin = {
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

function isEsModule(file: string): boolean {
  if (!file.endsWith(".js")) return file.endsWith(".mjs");
  let folder = dirname(file);
  while (!existsSync(join(folder, "package.json"))) folder = dirname(folder);
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).type === "module";
}

/** CommonJS cannot require an ES module under Jest or on Node before 20.19, so such a dependency is built in. */
export const includeEsmOnlyPackages: Plugin = {
  name: "include ESM-only packages",
  setup(build) {
    const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
    build.onResolve({ filter: /^[^./]/ }, async ({ path, importer, kind, resolveDir, pluginData }) => {
      if (pluginData === "asking" || kind === "entry-point") return undefined;
      if (path in peerDependencies || path.startsWith("node:")) return { external: true };
      // What a built-in package needs is not among our dependencies, so it cannot be required later.
      if (importer.includes("node_modules") && !(path in dependencies)) return undefined;
      const required = await build.resolve(path, { kind: "require-call", resolveDir, pluginData: "asking" });
      return required.errors.length > 0 || isEsModule(required.path) ? undefined : { external: true };
    });
  },
};

/** The licence of every package that one of these files is from. */
export function licensesOf(files: string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const texts = [...folders].sort().map((folder) => {
    const license = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    if (!license) throw new Error(`Cannot build ${folder} in: it has no licence file`);
    return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(folder, license), "utf8").trim()}\n`;
  });
  return ["The CommonJS build includes these packages.\n", ...texts].join("\n---\n\n");
}
