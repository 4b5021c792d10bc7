import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, type TestContext, test } from "node:test";
import type { Page } from "playwright-core";
import { startDashboard } from "../../dashboard.ts";
import { lines, Pool } from "../../mod.ts";
import { PAGE_SOURCE, pageSource } from "../../scripts/page_bundle.ts";
import { HOW_TO_INSTALL, launchChromium } from "./chromium.ts";
import { holdLastLine, writeLines } from "./lines_file.ts";
import { RUNTIMES, run } from "./programs.ts";

const browser = await launchChromium();
after(() => browser?.close());
const needsBrowser = { skip: browser ? false : HOW_TO_INSTALL };
const permissions = ["--allow-net=127.0.0.1"];
const MARKUP = "<img src=x onerror=document.title='hacked'>";

/** Opens the page, and collects what should never happen on it. */
async function open(t: TestContext, url: string): Promise<{ page: Page; faults: string[] }> {
  assert.ok(browser);
  const page = await browser.newPage({ colorScheme: "light" });
  t.after(() => page.close());
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.text().includes("Content Security") && faults.push(message.text()));
  page.on("request", (request) => {
    const { origin, pathname } = new URL(request.url());
    if (origin !== new URL(url).origin || !["/", "/state"].includes(pathname)) faults.push(request.url());
  });
  await page.goto(url);
  return { page, faults };
}

test("the embedded page is up to date", async () => {
  const fresh = readFileSync(PAGE_SOURCE, "utf8") === (await pageSource());
  assert.ok(fresh, "Run npm run build, and commit src/dashboard/page_source.ts");
});

for (const [i, runtime] of RUNTIMES.entries()) {
  const visitorRuntime = RUNTIMES[(i + 1) % RUNTIMES.length];

  test(`Chromium follows a dashboard on ${runtime} and a visitor on ${visitorRuntime}`, needsBrowser, async (t) => {
    const server = run(t, runtime, "served.ts", { permissions });
    const url = await server.url();
    const { page, faults } = await open(t, url);
    await page.getByText("Waiting for work").waitFor();
    assert.ok((await page.locator(".welcome pre").innerText()).includes(`connectDashboard("${url}")`));

    server.step();
    const doubling = page.locator(".task", { hasText: "doubling" });
    await doubling.getByText("5 of 10").waitFor();
    assert.equal(await doubling.getByRole("progressbar").getAttribute("aria-valuenow"), "50");
    assert.match(await doubling.innerText(), /served\.ts:10:\d+.*\/s.*ETA/s);
    await page.locator(".timeline path.busy[d^=M]").first().waitFor({ state: "attached" });
    server.step();
    await doubling.getByText("10 of 10").waitFor();
    await doubling.getByText("done").waitFor();

    await page.locator(".failure summary").click();
    const stack = page.locator(".failure pre");
    assert.match(await stack.innerText(), /^RangeError: cannot take <img src=x .*at .*explode/s);
    assert.equal(await page.locator(".task.failed .name").innerText(), MARKUP);
    assert.equal(await page.locator("img").count(), 0);
    assert.ok((await page.locator(".slow").count()) > 0);

    const visitor = run(t, visitorRuntime, "connected.ts", { args: [url], permissions });
    const section = page.locator(".process", { hasText: "visitor" });
    await section.getByText("3 of 6").waitFor();
    assert.match(await section.locator("> header").innerText(), new RegExp(`${visitorRuntime} .*connected`, "is"));
    visitor.step();
    assert.equal(await visitor.ended(), 0);
    await section.getByText(/exited \d+s ago/).waitFor();
    await section.getByText("6 of 6").waitFor();
    assert.ok(await stack.isVisible(), "an open stack stays open as the page updates");

    await page.setViewportSize({ width: 320, height: 640 });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);

    server.step();
    assert.equal(await server.ended(), 0);
    await page.getByRole("alert").getByText("does not answer").waitFor();
    assert.equal(await page.title(), "allcores");
    assert.deepEqual(faults, []);
    assert.equal(server.stderr + visitor.stderr, "");
  });
}

test("the bar of a pipeline over a file goes by bytes, and its count by lines", needsBrowser, async (t) => {
  const dashboard = await startDashboard({ port: 0 });
  t.after(dashboard.close);
  const pool = new Pool({ workers: 2 });
  t.after(() => pool.terminate());
  const { step, scope, release } = holdLastLine();
  const job = pool
    .parallel(lines(writeLines(t)), { name: "reading", scope })
    .map(step)
    .count();

  const { page, faults } = await open(t, dashboard.url);
  const row = page.locator(".task", { hasText: "reading" });
  await row.getByText(/^[1-9]\d?%$/).waitFor();
  assert.match(await row.innerText(), /\d items.*ETA/s);
  release();
  await job;
  await row.getByText("200,000 of 200,000").waitFor();
  assert.equal(await row.getByRole("progressbar").getAttribute("aria-valuenow"), "100");
  assert.deepEqual(faults, []);
});

test("the page works behind a token, in light and dark, and marks a killed process", needsBrowser, async (t) => {
  const env = { ALLCORES_DASHBOARD_TOKEN: "s3cret/+&" };
  const url = await run(t, "node", "command.ts", { args: ["--port=0"], env }).url();
  const { page, faults } = await open(t, url);
  await page.getByText("Waiting for work").waitFor();
  assert.doesNotMatch(await page.locator("body").innerText(), /s3cret/);

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await page.getByRole("button", { name: "Switch theme" }).click();
  await page.reload();
  assert.equal(await background(), light);

  const visitor = run(t, "node", "connected.ts", { args: [url] });
  await page.getByText("3 of 6").waitFor();
  visitor.child.kill("SIGKILL");
  await page.getByText("killed, or cut off").waitFor();
  await page.getByText("unfinished").waitFor();
  assert.deepEqual(faults, []);
});
