/**
 * `node scripts/setup.mjs [script [arguments]]` installs the dependencies and builds `dist/` if either is out of date,
 * then runs the script on Node 24, installed if need be. It is plain JavaScript, since a fresh clone may have only Node 20.
 */
import { spawn, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { findNode } from "./find_node.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const isWindows = process.platform === "win32";
const env = { ...process.env, PATH: `${join(root, "node_modules/.bin")}${delimiter}${process.env.PATH}` };

/** The last file that a whole build writes. */
const BUILT = "dist/types-cjs/package.json";

function packagesIn(lockFile) {
  const path = join(root, lockFile);
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {};
}

/** Compares versions and not dates, because a checkout touches the lock file without changing it. */
function isInstalled() {
  const installed = packagesIn("node_modules/.package-lock.json");
  const isMet = ([path, { version, optional, peer }]) =>
    !path || optional || peer || installed[path]?.version === version;
  return Object.entries(packagesIn("package-lock.json")).every(isMet);
}

function changedAt(path) {
  return statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function isBuilt() {
  const within = (folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
  const topLevel = readdirSync(root).filter((name) => /\.(ts|json)$/.test(name));
  const builtAt = changedAt(BUILT);
  const builders = ["build", "page_bundle", "worker_bundle"].map((name) => `scripts/${name}.ts`);
  return [...topLevel, ...within("src"), ...within("runtime"), ...builders].every((path) => changedAt(path) <= builtAt);
}

function step(title, command, args) {
  console.error(`${title}…`);
  // The step's output goes to stderr, so that stdout holds only the script's.
  const { status, error } = spawnSync(command, args, {
    cwd: root,
    stdio: ["ignore", 2, 2],
    shell: isWindows && command === "npm",
  });
  if (status === 0) return;
  console.error(`Cannot set up: "${[command, ...args].join(" ")}" failed${error ? `: ${error.message}` : ""}`);
  process.exit(status ?? 1);
}

/** Puts this Node in `node_modules/.bin` beside Deno and Bun, where tests and `npx node` look for it. */
function link(node) {
  const path = join(root, "node_modules/.bin/node");
  if (isWindows || (existsSync(path) && realpathSync(path) === node)) return;
  rmSync(path, { force: true });
  symlinkSync(node, path);
}

if (!isInstalled())
  step("Installing the dependencies, with Deno and Bun", "npm", ["ci", "--include=dev", "--no-audit", "--no-fund"]);
const node = findNode(24);
link(node);
if (!isBuilt()) step("Building dist/", node, ["scripts/build.ts"]);

if (process.argv.length > 2) {
  const script = spawn(node, process.argv.slice(2), { stdio: "inherit", env });
  // A terminal sends Ctrl-C to the script too, which may take its time to end.
  process.on("SIGINT", () => {});
  process.on("SIGTERM", () => script.kill("SIGTERM"));
  script.on("exit", (code, signal) => process.exit(code ?? (signal === "SIGINT" ? 130 : 1)));
}
