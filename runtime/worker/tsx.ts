import { builtIn, pathOfFile, runtimeName } from "../built_in.ts";

const TSX_FLAG =
  /(?:--import|--loader)[= ]["']?(tsx(?:\/esm)?(?=["']?(?: |$))|(?:file:|\/)[^ ]*[\\/]tsx[\\/]dist[\\/][\w\\/]+\.mjs)/;

let isDone = false;

/** Before Node 22.14 tsx cannot tell a worker thread from Node's own loader thread, and so stays off in both. */
export function registerTsx(): void {
  if (isDone || runtimeName !== "node") return;
  isDone = true;
  const threads = builtIn("node:worker_threads");
  if (threads.isMainThread || "isInternalThread" in threads) return;
  const tsx = TSX_FLAG.exec([...process.execArgv, process.env.NODE_OPTIONS].join(" "))?.[1];
  if (!tsx) return;
  // A bare name is found from the working folder, as Node found it.
  const require = builtIn("node:module").createRequire(builtIn("node:path").resolve(pathOfFile(tsx), "../[tsx]"));
  for (const api of ["tsx/cjs/api", "tsx/esm/api"]) require(api).register();
}
