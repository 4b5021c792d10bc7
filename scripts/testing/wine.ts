/** Node for Windows, run on Linux under Wine. */
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installFromCondaForge } from "../conda_forge.mjs";
import { type Finished, runCommand } from "./command.ts";
import { ROOT } from "./executables.ts";
import type { Tally } from "./runs.ts";

export const WINDOWS_NODE_MAJOR = 22;
export const CAN_RUN_WINE: boolean = process.platform === "linux" && process.arch === "x64";
const MOST_ATTEMPTS = 3;

export function findWindowsNode(): string {
  const folder = join(ROOT, ".cache", `node-${WINDOWS_NODE_MAJOR}-windows`);
  const executable = join(folder, "node.exe");
  if (!existsSync(executable)) installFromCondaForge(`nodejs=${WINDOWS_NODE_MAJOR}`, folder, "win-64");
  if (existsSync(executable)) return executable;
  throw new Error("Cannot install Node for Windows. It comes from conda-forge, so put micromamba on PATH.");
}

/**
 * Makes one run in a Wine of its own. Wine 8's server crashes now and then, and its programs then wait for ever. That
 * says nothing about allcores, so such a run is ended and made again. A run that fails in any other way is not.
 */
export async function inNewWine(run: (env: NodeJS.ProcessEnv) => Promise<Tally>): Promise<Tally> {
  for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
    const tally = await runUnlessServerEnds(run);
    if (tally) return tally;
    console.log(`Wine's server crashed in attempt ${attempt} of ${MOST_ATTEMPTS}.`);
  }
  throw new Error("Wine's server crashed in every attempt.");
}

async function runUnlessServerEnds(run: (env: NodeJS.ProcessEnv) => Promise<Tally>): Promise<Tally | undefined> {
  // A prefix is a Windows installation in a folder. It has a link to the root folder, so it stays out of the project,
  // whose files several tools walk.
  const prefix = mkdtempSync(join(tmpdir(), "allcores-wine-"));
  // The overrides keep Wine from offering to download .NET and a browser, and from adding desktop menu entries.
  const env = { WINEPREFIX: prefix, WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe=" };
  const log = `${prefix}.log`;
  const start = (...words: string[]): Promise<Finished> => runCommand({ words, env }, log);
  const setUpAndRun = async (): Promise<Tally> => {
    // Node refuses to start on the Windows version that Wine reports by default.
    const { ok, output } = await start("wine", "winecfg", "-v", "win10");
    if (!ok) throw new Error(`Cannot set up Wine: "wine winecfg" failed.\n${output}`);
    return await run(env);
  };
  const cleanUp = (): void => {
    killProcessesOf(prefix);
    for (const path of [prefix, log]) rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  };
  process.on("exit", cleanUp);
  try {
    await start("wineserver", "--persistent");
    const serverEnd = start("wineserver", "--wait");
    const running = setUpAndRun();
    // The wait fails at its own time limit. The server is then alive, and the run has hung, which is a failure.
    const tally = await Promise.race([running, serverEnd.then(({ ok }) => (ok ? undefined : running))]);
    killProcessesOf(prefix);
    await Promise.allSettled([running, serverEnd]);
    return tally;
  } finally {
    process.off("exit", cleanUp);
    cleanUp();
  }
}

/** Wine's processes are not children of ours, and only a living server can end them. They are known by their prefix. */
function killProcessesOf(prefix: string): void {
  for (const pid of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
    try {
      // Once a process's first thread has ended, only its other threads show the environment.
      const thread = readdirSync(`/proc/${pid}/task`).at(-1);
      const variables = readFileSync(`/proc/${pid}/task/${thread}/environ`, "utf8").split("\0");
      if (variables.includes(`WINEPREFIX=${prefix}`)) process.kill(Number(pid), "SIGKILL");
    } catch {
      // It has ended, or is another user's.
    }
  }
}
