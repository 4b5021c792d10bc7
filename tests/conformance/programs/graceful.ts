// On Ctrl-C, lets the job that is running finish.
import { appendFileSync } from "node:fs";
import { Pool } from "../../../mod.ts";

const [board] = process.argv.slice(2);
const pool = new Pool({ workers: 1 });
process.once("SIGINT", () => {
  appendFileSync(board, "go\n");
  void pool.close();
});

const job = pool.postpone(async (file) => {
  const fs = process.getBuiltinModule("node:fs");
  fs.appendFileSync(file, "started\n");
  while (!fs.readFileSync(file, "utf8").includes("go")) await new Promise((resolve) => setTimeout(resolve, 3));
  return "finished";
}, board);
console.log(await job);
