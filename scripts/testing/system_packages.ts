/** The programs that some suites need and npm cannot give. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

interface SystemPackage {
  apt: string;
  brew: string;
  isPresent(): boolean;
}

function isOnPath(name: string): boolean {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => existsSync(join(folder, name)));
}

const REDIS: SystemPackage = { apt: "redis-server", brew: "redis", isPresent: () => isOnPath("redis-server") };
const CHROMIUM: SystemPackage = {
  apt: "chromium",
  brew: "--cask google-chrome",
  isPresent: () =>
    Boolean(process.env.CHROMIUM_PATH) ||
    ["chromium", "chromium-browser", "google-chrome"].some(isOnPath) ||
    ["Google Chrome", "Chromium"].some((name) => existsSync(`/Applications/${name}.app`)),
};

const NEEDS: Record<string, SystemPackage | undefined> = { cluster: REDIS, monitoring: CHROMIUM };

/** Never asks for a password. */
function apt(...args: string[]): void {
  const asRoot = process.getuid?.() === 0 ? [] : ["sudo", "--non-interactive"];
  const [command, ...rest] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", ...args];
  spawnSync(command, rest, { stdio: ["ignore", "ignore", "inherit"] });
}

/** Installs what these suites need. What is still missing is an error in CI; elsewhere its tests skip themselves. */
export function installFor(suites: string[]): void {
  const missing = () => suites.flatMap((suite) => NEEDS[suite] ?? []).filter((each) => !each.isPresent());
  const names = missing().map((each) => each.apt);
  if (names.length > 0 && isOnPath("apt-get")) {
    console.log(`Installing ${names.join(" and ")} with apt-get…`);
    apt("update");
    apt("-o", "DPkg::Lock::Timeout=180", "install", "--yes", "--no-install-recommends", ...names);
  }
  for (const { apt, brew } of missing()) {
    const advice = `Cannot find ${apt}. Install it: sudo apt-get install ${apt}, or brew install ${brew}`;
    if (process.env.CI) throw new Error(advice);
    console.log(`${advice}. Until then, the tests that need it are skipped.`);
  }
}
