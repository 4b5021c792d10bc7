import { spawn } from "node:child_process";

/** Only there to turn a hang into a failure. */
const LONGEST_RUN_MS = 15 * 60_000;

export interface Finished {
  ok: boolean;
  /** Stdout and stderr together. */
  output: string;
}

/** Runs a command with no input and keeps what it prints. */
export function runCommand([command, ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<Finished> {
  const child = spawn(command, args, {
    env: { ...process.env, DENO_NO_UPDATE_CHECK: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const timer = setTimeout(() => child.kill("SIGKILL"), LONGEST_RUN_MS);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text;
    });
  }
  return new Promise((resolve) => {
    const finish = (ok: boolean, note: string): void => {
      clearTimeout(timer);
      resolve({ ok, output: output + note });
    };
    child.on("error", (error) => finish(false, error.message));
    // A process that the command leaked may hold its output open for ever.
    child.on("exit", () =>
      setTimeout(() => [child.stdout, child.stderr].map((stream) => stream.destroy()), 2000).unref(),
    );
    child.on("close", (code, signal) => finish(code === 0, signal ? `\n${command} was ended by ${signal}` : ""));
  });
}
