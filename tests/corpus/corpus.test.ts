/**
 * Ordinary programs over real packages, with `items.map(fn)` changed to `pmap(fn, items)`. Each must print what it
 * prints with `map`, either as written or after the one round of edits that its error spells out.
 */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { followAdvice } from "./support/advice.ts";
import { CORPUS, copyOf, RUNTIMES, type Runtime } from "./support/copies.ts";

/** The programs that may be refused, each with what a worker cannot get from the text. All others must run as written. */
const NEEDS_AN_EDIT: Record<string, string> = {
  "batch_id.mjs": "a random id",
  "collatz_cache.mjs": "a table that the task fills",
  "comment_html.mjs": "marked.use()",
  event_schema: "a compiled validator",
  "monte_carlo.mjs": "a command line argument",
  "numbered_chapters.mjs": "the index",
  "price_list.mjs": "a local and a parameter",
  product_search: "a search index",
  "receipts.cjs": "a registered helper and a compiled template",
  "rounded_shares.mjs": "Decimal.set()",
  "search_ranking.ts": "this",
  "signup_validation.ts": "a schema",
  "stock_labels.cjs": "pluralize.addIrregularRule()",
  "stop_words.mjs": "a set that the program fills",
  "week_numbers.cjs": "dayjs.extend()",
  "wiki_pages.cjs": "a configured instance",
};

/** What runs without `--full`. */
const SAMPLE = ["blog_build", "order_summary.cjs", "signup_validation.ts", "week_numbers.cjs", "price_list.mjs"];

const programs = readdirSync(join(CORPUS, "programs"));

test("the corpus has at least 40 programs, and every one that this file names", () => {
  assert.ok(programs.length >= 40);
  for (const name of [...Object.keys(NEEDS_AN_EDIT), ...SAMPLE]) assert.ok(programs.includes(name), name);
});

async function compare(program: string, runtime: Runtime): Promise<string> {
  const expected = await copyOf(program, runtime, "map").run();
  assert.ok(expected.ok && expected.stdout !== "", `It fails with map too:\n${expected.stderr}`);

  const copy = copyOf(program, runtime, "pmap");
  const first = await copy.run();
  if (first.ok && first.stderr === expected.stderr) {
    assert.equal(first.stdout, expected.stdout, "It differs from map in silence");
    return "ran as written";
  }
  assert.ok(followAdvice(first.stderr, copy.folder) > 0, `The error spells out no edit:\n${first.stderr}`);
  const second = await copy.run();
  assert.ok(second.ok, `It fails again after the edit.\n${first.stderr}\nThen:\n${second.stderr}`);
  assert.deepEqual(
    second,
    expected,
    `It differs from map after the edit.\n${first.stderr}\nThen:\n${second.stdout}${second.stderr}`,
  );
  assert.ok(program in NEEDS_AN_EDIT, `It should run as written:\n${first.stderr}`);
  return "ran after one edit";
}

describe("the corpus", { concurrency: 2 }, () => {
  for (const runtime of Object.keys(RUNTIMES) as Runtime[]) {
    for (const program of process.env.ALLCORES_TEST_FULL === "1" ? programs : SAMPLE) {
      test(`${program} on ${runtime}`, async (context) => context.diagnostic(await compare(program, runtime)));
    }
  }
});
