import process from "node:process";
import { pmap } from "../../../mod.ts";

const position = (_: string, i?: number) => String(i);

// None of these has a reason to warn.
await pmap(position, ["a"], { index: true });
await pmap(position, ["a"], { index: false });
await pmap(position, ["a"], [1]);
await pmap(position, ["a"], { args: [1] });
await pmap(JSON.parse, ["1"]);

if (process.argv[2] !== "no") {
  console.log(...(await pmap(position, ["a"])));
  console.log(...(await pmap(position, ["b"])));
}
