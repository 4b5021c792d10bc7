/** The programs that some suites need and npm cannot give. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

interface SystemPackage {
  /** The names that apt-get and brew install. */
  apt: string[];
  brew?: string;
  isPresent(): boolean;
}

function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

function isOnPath(name: string): boolean {
  return findOnPath(name) !== undefined;
}

export function findChromium(): string | undefined {
  const onPath = ["google-chrome", "chromium", "chromium-browser"].map(findOnPath);
  const onMacOs = ["Google Chrome", "Chromium"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
  return process.env.CHROMIUM_PATH || [...onPath, ...onMacOs].find((path) => path && existsSync(path));
}

const REDIS: SystemPackage = { apt: ["redis-server"], brew: "redis", isPresent: () => isOnPath("redis-server") };
const CHROMIUM: SystemPackage = {
  apt: ["chromium"],
  brew: "--cask google-chrome",
  isPresent: () => findChromium() !== undefined,
};
const OPENSSL: SystemPackage = { apt: ["openssl"], brew: "openssl", isPresent: () => isOnPath("openssl") };
const PYTHON: SystemPackage = { apt: ["python3"], brew: "python", isPresent: () => isOnPath("python3") };
const WINE: SystemPackage = { apt: ["wine", "wine64"], isPresent: () => isOnPath("wine") };

/** By the name of a suite or a runtime. */
const NEEDS: Record<string, SystemPackage[] | undefined> = {
  cluster: [REDIS, OPENSSL],
  monitoring: [CHROMIUM, PYTHON],
  wine: [WINE],
};

/** Never asks for a password. */
function apt(...args: string[]): void {
  const asRoot = process.getuid?.() === 0 ? [] : ["sudo", "--non-interactive"];
  const [command, ...rest] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", ...args];
  spawnSync(command, rest, { stdio: ["ignore", "ignore", "inherit"] });
}

/** Installs what these suites and runtimes need. What is still missing is an error in CI, and a warning elsewhere. */
export function installFor(users: string[]): void {
  const needed = new Set(users.flatMap((user) => NEEDS[user] ?? []));
  const missing = (): SystemPackage[] => [...needed].filter((each) => !each.isPresent());
  const names = missing().flatMap((each) => each.apt);
  if (names.length > 0 && isOnPath("apt-get")) {
    console.log(`Installing ${names.join(", ")} with apt-get…`);
    apt("update");
    apt("-o", "DPkg::Lock::Timeout=180", "install", "--yes", "--no-install-recommends", ...names);
  }
  for (const { apt, brew } of missing()) {
    const commands = `sudo apt-get install ${apt.join(" ")}${brew ? `, or brew install ${brew}` : ""}`;
    const advice = `Cannot find ${apt[0]}. Install it: ${commands}`;
    if (process.env.CI) throw new Error(advice);
    console.log(`${advice}. Until then, the tests that need it cannot run.`);
  }
}
