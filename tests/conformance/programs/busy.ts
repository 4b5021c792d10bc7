// Prints its workers' process ids, then keeps both in a loop. Given "exit", it then exits.
import { readFileSync } from "node:fs";
import { defaultPool } from "../../../mod.ts";
import { eventually } from "../support/checks.ts";

const [board, then] = process.argv.slice(2);
console.log(JSON.stringify(await defaultPool().broadcast(() => process.pid)));

defaultPool().broadcast((file) => {
  process.getBuiltinModule("node:fs").appendFileSync(file, "busy\n");
  for (;;);
}, board);

if (then === "exit") {
  await eventually(() => readFileSync(board, "utf8") === "busy\nbusy\n");
  process.exit(5);
}
