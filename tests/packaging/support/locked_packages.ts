/** Packages that only one suite needs. They have a lock file of their own, and are installed when the suite first asks. */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export function installLockedPackages(folder: string): void {
  const lock = readFileSync(join(folder, "package-lock.json"), "utf8");
  const installed = join(folder, "node_modules/.installed-lock");
  if (existsSync(installed) && readFileSync(installed, "utf8") === lock) return;
  // A shell is the only way to start npm that works on every system.
  const command = "npm ci --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error";
  const { status, stderr } = spawnSync(command, { cwd: folder, encoding: "utf8", shell: true });
  if (status !== 0) throw new Error(`Cannot install the packages of ${folder}:\n${stderr}`);
  writeFileSync(installed, lock);
}
