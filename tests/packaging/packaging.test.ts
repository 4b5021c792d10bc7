/** One process for all topics, so that the package is built, packed and installed once. Two tests run at a time. */
import { describe } from "node:test";

const TOPICS = ["bundlers", "installing", "publishing", "jsr", "plugin", "toolchains", "modules", "permissions"];

describe("the package", { concurrency: 2 }, async () => {
  for (const topic of TOPICS) await import(`./topics/${topic}.ts`);
});
