/** Finds a Chromium for the browser tests, and installs one by apt where that needs no password. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

export const HOW_TO_INSTALL =
  "The dashboard's browser tests need Chromium or Chrome. Install one (apt-get install chromium, or brew install --cask google-chrome), or set CHROMIUM_PATH to its executable.";

function onPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

function find(): string | undefined {
  const macOs = ["Google Chrome", "Chromium"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
  return process.env.CHROMIUM_PATH || onPath("google-chrome", "chromium", "chromium-browser") || macOs.find(existsSync);
}

function install(): void {
  if (!onPath("apt-get")) return;
  const asRoot = process.getuid?.() === 0 ? [] : ["sudo", "--non-interactive"];
  const apt = (...args: string[]) => {
    const [command, ...rest] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", ...args];
    spawnSync(command, rest, { stdio: ["ignore", "ignore", "inherit"], timeout: 600_000 });
  };
  console.error("Installing Chromium with apt-get, for the dashboard's tests.");
  apt("update");
  apt("-o", "DPkg::Lock::Timeout=180", "install", "--yes", "--no-install-recommends", "chromium");
}

/** Undefined if there is no Chromium to be had, which in CI is an error instead. */
export async function launchChromium(): Promise<Browser | undefined> {
  if (!find()) install();
  const executablePath = find();
  if (executablePath) return await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  if (process.env.CI) throw new Error(HOW_TO_INSTALL);
  return undefined;
}
