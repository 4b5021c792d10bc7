import process from "node:process";
import { pmap } from "../../../mod.ts";

const ids = Array.from({ length: 40 }, (_, id) => id);
const mapping = pmap((id) => {
  for (let line = 0; line < 5; line++) console.log("task %d", id, line, "x".repeat(line * 2000));
  console.error({ id });
}, ids);
for (const id of ids) console.log("caller", id);
await mapping;
if (process.argv.includes("exit")) process.exit(0);
