import process from "node:process";
import { lines } from "../../../src/api/lines.ts";

for await (const line of lines(process.argv[2])) {
  console.log(line);
  if (line === "stop") break;
}
