import { spawn } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";

/** Only there to turn a hang into a failure. */
const LONGEST_RUN_MS = 25 * 60_000;

export interface Command {
  /** The program and its arguments. */
  words: string[];
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
}

export interface Finished {
  ok: boolean;
  /** Stdout and stderr together. */
  output: string;
}

/**
 * Runs a command with no input. Its output goes to `logFile` and not to a pipe, because a Windows program under Wine
 * cannot write to a Unix pipe, and because a process that the command leaks would hold a pipe open.
 */
export function runCommand({ words: [program, ...args], env }: Command, logFile: string): Promise<Finished> {
  const log = openSync(logFile, "a");
  const child = spawn(program, args, {
    env: { ...process.env, DENO_NO_UPDATE_CHECK: "1", ...env },
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  const kill = (): boolean => child.kill("SIGKILL");
  const timer = setTimeout(kill, LONGEST_RUN_MS);
  process.on("exit", kill);
  return new Promise((resolve) => {
    const finish = (ok: boolean, note: string): void => {
      clearTimeout(timer);
      process.off("exit", kill);
      resolve({ ok, output: readFileSync(logFile, "utf8") + note });
    };
    child.on("error", (error) => finish(false, error.message));
    child.on("exit", (code, signal) => finish(code === 0, signal ? `\n${program} was ended by ${signal}` : ""));
  });
}
