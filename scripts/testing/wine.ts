/** Node for Windows, run on Linux under Wine. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installFromCondaForge } from "../conda_forge.mjs";
import type { Command } from "./command.ts";
import { ROOT } from "./executables.ts";

export const WINDOWS_NODE_MAJOR = 22;
export const CAN_RUN_WINE: boolean = process.platform === "linux" && process.arch === "x64";

function findWindowsNode(): string {
  const folder = join(ROOT, ".cache", `node-${WINDOWS_NODE_MAJOR}-windows`);
  const executable = join(folder, "node.exe");
  if (!existsSync(executable)) installFromCondaForge(`nodejs=${WINDOWS_NODE_MAJOR}`, folder, "win-64");
  if (existsSync(executable)) return executable;
  throw new Error("Cannot install Node for Windows. It comes from conda-forge, so put micromamba on PATH.");
}

/** Makes a new Wine prefix (a Windows installation in a folder), which is stopped and deleted when this process exits. */
export function setUpWindowsNode(): Command {
  const node = findWindowsNode();
  // The prefix has a link to the root folder, so it stays out of the project, whose files several tools walk.
  const prefix = mkdtempSync(join(tmpdir(), "allcores-wine-"));
  // The overrides keep Wine from offering to download .NET and a browser, and from adding desktop menu entries.
  const env = { WINEPREFIX: prefix, WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe=" };
  const run = (program: string, ...args: string[]): number | null =>
    spawnSync(program, args, { env: { ...process.env, ...env }, stdio: "ignore", timeout: 300_000 }).status;
  process.on("exit", () => {
    run("wineserver", "--kill");
    run("wineserver", "--wait");
    rmSync(prefix, { recursive: true, force: true, maxRetries: 3 });
  });
  // Node refuses to start on the Windows version that Wine reports by default.
  if (run("wine", "winecfg", "-v", "win10") !== 0) throw new Error('Cannot set up Wine: "wine winecfg" failed.');
  return { words: ["wine", node], env };
}
