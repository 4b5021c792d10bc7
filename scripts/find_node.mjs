/** Finds or installs one major version of Node. It is plain JavaScript, since it is what fetches a Node that runs TypeScript. */
import { spawnSync } from "node:child_process";
import { mkdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const isWindows = process.platform === "win32";
const EXECUTABLE = isWindows ? "node.exe" : "node";
const CACHE = fileURLToPath(new URL("../.cache", import.meta.url));
/** An installer's output goes to stderr, so that stdout is the script's alone. */
const TO_STDERR = ["ignore", 2, 2];

function versionOf(program) {
  return spawnSync(program, ["--version"], { encoding: "utf8" }).stdout ?? "";
}

function installFromCondaForge(tool, major, folder) {
  console.error(`Installing Node ${major} from conda-forge with ${tool}…`);
  const channel = ["--override-channels", "--channel", "conda-forge"];
  spawnSync(tool, ["create", "--yes", "--quiet", "--prefix", folder, ...channel, `nodejs=${major}`], {
    stdio: TO_STDERR,
  });
}

/** The last resort, since Node's makers do not publish this package. */
function installFromNpm(major, folder) {
  console.error(`Installing Node ${major} from the npm package "node", a third party's copy, for want of micromamba…`);
  mkdirSync(folder, { recursive: true });
  const manifest = { private: true, dependencies: { node: String(major) }, allowScripts: { node: true } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  spawnSync("npm install --no-audit --no-fund", { cwd: folder, stdio: TO_STDERR, shell: true });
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
    // An interrupted install leaves a folder that conda refuses.
    rmSync(folder, { recursive: true, force: true });
    const tool = ["micromamba", "mamba", "conda"].find(versionOf);
    if (tool) installFromCondaForge(tool, major, folder);
    else installFromNpm(major, folder);
    found = find();
  }
  if (!found) throw new Error(`Cannot install Node ${major}. Put one anywhere on PATH, and try again.`);
  return realpathSync(found);
}
