import { Child, type Env, on, ROOT, type Runtime } from "./child.ts";

export const SECRET = "a-secret-for-tests-only";
export const CLI = `${ROOT}dist/cli.js`;

export interface WorkerSettings {
  runtime?: Runtime;
  cores?: number;
  env?: Env;
  cwd?: string;
  /** Another copy of the command. */
  cli?: string;
}

/** `allcores worker`, as built. */
export function spawnWorker(url: string, queue: string, settings: WorkerSettings = {}): Child {
  const { runtime = "node", cores = 1, env, cwd, cli = CLI } = settings;
  const command = on(runtime, cli, "worker", "--redis", url, "--queue", queue, "--workers", String(cores));
  return new Child(command, { ALLCORES_SECRET: SECRET, ...env }, cwd);
}

export async function startWorker(url: string, queue: string, settings?: WorkerSettings): Promise<Child> {
  const worker = spawnWorker(url, queue, settings);
  await worker.printed(/Serving queue/);
  return worker;
}
