/** Finds or installs one major version of Node. It is plain JavaScript, since it is what fetches a Node that runs TypeScript. */
import { spawnSync } from "node:child_process";
import { mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { installFromCondaForge, versionOf } from "./conda_forge.mjs";

const isWindows = process.platform === "win32";
const EXECUTABLE = isWindows ? "node.exe" : "node";
const CACHE = fileURLToPath(new URL("../.cache", import.meta.url));

/** The last resort, since Node's makers do not publish this package. */
function installFromNpm(major, folder) {
  console.error(`Installing Node ${major} from the npm package "node", a third party's copy, for want of micromamba…`);
  mkdirSync(folder, { recursive: true });
  const manifest = { private: true, dependencies: { node: String(major) }, allowScripts: { node: true } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  spawnSync("npm install --no-audit --no-fund", { cwd: folder, stdio: ["ignore", 2, 2], shell: true });
}

export function findNode(major, cache = CACHE) {
  const folder = join(cache, `node-${major}`);
  const onPath = (process.env.PATH ?? "").split(delimiter);
  const installed = [join(folder, isWindows ? "" : "bin"), join(folder, "node_modules/node/bin")];
  const find = () =>
    [...onPath, ...installed]
      .map((each) => join(each, EXECUTABLE))
      .find((path) => versionOf(path).startsWith(`v${major}.`));

  let found = find();
  if (!found) {
    if (!installFromCondaForge(`nodejs=${major}`, folder)) installFromNpm(major, folder);
    found = find();
  }
  if (!found) throw new Error(`Cannot install Node ${major}. Put one anywhere on PATH, and try again.`);
  return realpathSync(found);
}
