/** Runs the generated programs that its argument's folder holds, and prints what became of each. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const [folder] = process.argv.slice(2);
Reflect.set(globalThis, "isCaller", true);
for (const name of readdirSync(folder).filter((each) => /^\d+$/.test(each))) {
  const main = readdirSync(join(folder, name)).find((file) => file.startsWith("main")) as string;
  const { run } = await import(pathToFileURL(join(folder, name, main)).href);
  const outcome = await run().catch((error: Error) => `${error.name}: ${error.message}`);
  console.log(JSON.stringify([Number(name), outcome]));
}
