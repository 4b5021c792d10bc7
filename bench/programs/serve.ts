import process from "node:process";
import { createInterface } from "node:readline";

/** Marks an answer among whatever else a library prints. */
export const ANSWER = "answer:";

/** Answers the harness's requests, one JSON line each, until it goes away. */
export async function serve(handlers: Record<string, (argument: never) => unknown>): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, argument] = JSON.parse(line) as [string, never];
    process.stdout.write(`\n${ANSWER}${JSON.stringify((await handlers[name](argument)) ?? null)}\n`);
  }
  process.exit(0);
}
