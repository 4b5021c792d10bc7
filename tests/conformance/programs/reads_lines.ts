import process from "node:process";
import { lines } from "../../../mod.ts";

for await (const line of lines(process.argv[2])) {
  console.log(line);
  if (line === "stop") break;
}
