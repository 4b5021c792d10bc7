import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { request } from "node:http";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, type TestContext, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { connectDashboard, startDashboard } from "../../dashboard.ts";
import { dashboardCommand } from "../../src/cli/dashboard_command.ts";
import { refusalOf } from "../../src/dashboard/access.ts";
import { PAGE } from "../../src/dashboard/page_source.ts";
import { type DashboardState, LIMITS, type ProcessState } from "../../src/dashboard/report.ts";
import { RUNTIMES, run } from "./programs.ts";

const permissions = ["--allow-net=127.0.0.1"];
const json = { "content-type": "application/json" };
const emptyReport = (id: string) => ({ id, name: id, runtime: "test", pid: 1, pools: [] });

/** Unlike fetch, node:http lets a test choose the Host header. */
function statusOf(url: string, headers: Record<string, string> = {}, method = "GET", body?: string): Promise<number> {
  return new Promise((resolve, reject) => {
    request(url, { method, headers, agent: false }, (response) => resolve(response.resume().statusCode ?? 0))
      .on("error", reject)
      .end(body);
  });
}

async function processesAt(url: string): Promise<ProcessState[]> {
  return ((await (await fetch(new URL("state", url))).json()) as DashboardState).processes;
}

/** The dashboard has no event for a new report, so this polls /state, as the page does. */
async function processWhere(url: string, check: (process: ProcessState) => unknown): Promise<ProcessState> {
  for (const deadline = Date.now() + 60_000; ; await sleep(25)) {
    const processes = await processesAt(url);
    const found = processes.find(check);
    if (found) return found;
    assert.ok(Date.now() < deadline, `Never saw ${check} in ${JSON.stringify(processes)}`);
  }
}

async function dashboardFor(t: TestContext, options: Parameters<typeof startDashboard>[0] = { port: 0 }) {
  const dashboard = await startDashboard(options);
  t.after(dashboard.close);
  return { ...dashboard, port: Number(new URL(dashboard.url).port) };
}

for (const runtime of RUNTIMES) {
  describe(`on ${runtime}`, { concurrency: 2 }, () => {
    test("the server refuses what it should", async (t) => {
      const url = await run(t, runtime, "command.ts", { args: ["--port", "0"], permissions }).url();
      assert.match(url, /^http:\/\/127\.0\.0\.1:\d+\/$/);
      const post = (body: string, headers: Record<string, string> = json) =>
        statusOf(`${url}report`, headers, "POST", body);
      const report = JSON.stringify(emptyReport("a"));

      assert.equal(await statusOf(url, { host: "localhost:9000", origin: "http://localhost:9000" }), 200);
      for (const host of ["example.test", "127.0.0.1.example.test", "192.0.2.1"]) {
        assert.equal(await statusOf(`${url}state`, { host }), 403, host);
      }
      for (const origin of ["http://example.test", "http://127.0.0.1:1", "null"]) {
        assert.equal(await statusOf(`${url}state`, { origin }), 403, origin);
        assert.equal(await post(report, { ...json, origin }), 403, origin);
      }
      assert.equal(await statusOf(`${url}state`, {}, "DELETE"), 405);
      assert.equal(await statusOf(`${url}package.json`), 404);
      assert.equal(await post(report, { "content-type": "text/plain" }), 415);
      for (const body of ["{", "null", JSON.stringify({ ...emptyReport("a"), pools: [{}] })]) {
        assert.equal(await post(body), 400, body);
      }
      const tooLong = report.padEnd(LIMITS.reportBytes + 1);
      for (const headers of [json, { ...json, "transfer-encoding": "chunked" }]) {
        // The server may hang up while the body is still being sent.
        assert.match(String(await post(tooLong, headers).catch((error) => error.code)), /^(413|EPIPE|ECONNRESET)$/);
      }
      assert.deepEqual(await processesAt(url), []);
      assert.equal(await post(report), 204);
      await processWhere(url, ({ id, status }) => id === "a" && status === "lost");
    });

    for (const [ending, status] of [
      ["exit", "exited"],
      ["throw", "exited"],
      ["close", "disconnected"],
    ]) {
      test(`the last report arrives when a program ends by ${ending}`, async (t) => {
        const { url } = await dashboardFor(t);
        const program = run(t, runtime, "connected.ts", { args: [url, ending], permissions });
        program.step();
        assert.equal(await program.ended(), ending === "throw" ? 1 : 0);
        const [pool] = (await processWhere(url, (process) => process.status === status)).pools;
        assert.equal(pool.tasks.find(({ name }) => name === "remote work")?.done, 6);
        if (ending === "throw") assert.match(pool.failures[0].stack, /fatal.*lastWords/s);
      });
    }

    test("a program outlives a dashboard that is absent, starts, dies and restarts", async (t) => {
      const { url, port, close } = await dashboardFor(t);
      await close();
      const program = run(t, runtime, "connected.ts", { args: [url], permissions });
      await program.until(() => program.stdout.includes("connected: false"));
      for (let life = 0; life < 2; life++) {
        const dashboard = await dashboardFor(t, { port });
        await processWhere(url, ({ pools }) => pools[0]?.tasks[0]?.done === 3);
        await dashboard.close();
      }
      program.step();
      assert.equal(await program.ended(), 0);
      assert.match(program.stdout, /results: 1,2,3,4,5,6/);
      assert.match(program.stderr, /^allcores: no dashboard answers at [^\n]+\n$/);
    });

    test("a dashboard that never answers neither fails a map nor keeps the program alive", async (t) => {
      const sockets: Socket[] = [];
      const mute = createServer({ pauseOnConnect: true }, (socket) => {
        // The second connection is a report in the background: the program ends while it is unanswered.
        if (sockets.push(socket) === 2) program.step();
      });
      await new Promise<void>((resolve) => mute.listen(0, "127.0.0.1", resolve));
      t.after(() => {
        for (const socket of sockets) socket.destroy();
        mute.close();
      });
      const url = `http://127.0.0.1:${(mute.address() as AddressInfo).port}`;
      const program = run(t, runtime, "connected.ts", { args: [url], permissions });
      assert.equal(await program.ended(), 0);
      assert.match(program.stdout, /results: 1,2,3,4,5,6/);
    });
  });
}

test("a token guards every route", async (t) => {
  const { url, port } = await dashboardFor(t, { port: 0, token: "s3cret", allowedHosts: ["Build.test"] });
  const bare = `http://127.0.0.1:${port}/`;
  for (const path of ["", "state", "report", "state?token=s3cre", "state?token=s3cret2"]) {
    assert.equal(await statusOf(bare + path), 401, path);
  }
  assert.equal(await statusOf(url, { host: `build.test:${port}` }), 200);
  await assert.rejects(connectDashboard(bare), /token is missing or wrong/);
  await using connection = await connectDashboard(url);
  assert.ok(connection.connected);
});

test("a host other than loopback needs a token, and is then reached by address but not by any name", async () => {
  await assert.rejects(startDashboard({ host: "0.0.0.0" }), /without a token/);
  await assert.rejects(dashboardCommand(["--host", "0.0.0.0"]), /ALLCORES_DASHBOARD_TOKEN/);
  const rules = { host: "0.0.0.0", token: "t", allowedHosts: [] };
  const refusal = (host: string) =>
    refusalOf({ header: (name) => (name === "host" ? host : undefined) }, new URL("http://x/?token=t"), rules)?.status;
  assert.deepEqual(["192.0.2.1:80", "[2001:db8::1]:80", "example.test"].map(refusal), [undefined, undefined, 403]);
});

test("a port in use is an error alone, and is skipped in a range", async (t) => {
  const { port } = await dashboardFor(t);
  await assert.rejects(startDashboard({ port }), new RegExp(`port ${port} is in use`));
  assert.ok((await dashboardFor(t, { ports: [port, Math.min(65_535, port + 20)] })).port > port);
});

test("bad options, flags and URLs are named", async (t) => {
  await assert.rejects(startDashboard({ prot: 1 } as object), /prot.*port/s);
  await assert.rejects(startDashboard({ port: 70_000 }), /port.*70000/);
  await assert.rejects(startDashboard({ ports: [9, 1] }), /ports/);
  await assert.rejects(startDashboard({ port: 0, ports: [1, 2] }), /both/);
  await assert.rejects(startDashboard({ token: "" }), /token/);
  await assert.rejects(dashboardCommand(["--port", "http"]), /--port must be a whole number/);
  await assert.rejects(dashboardCommand(["--prot", "1"]), /no option "--prot"/);
  await assert.rejects(connectDashboard("localhost:8080"), /not an http URL/);
  await assert.rejects(connectDashboard(`${(await dashboardFor(t)).url}elsewhere`), /not a dashboard/);
});

test("only the last few processes that have gone are kept", async (t) => {
  const { url } = await dashboardFor(t);
  for (let i = 0; i < 30; i++) {
    await statusOf(`${url}report`, json, "POST", JSON.stringify({ ...emptyReport(`p${i}`), farewell: "exited" }));
  }
  const ids = (await processesAt(url)).map(({ id }) => id);
  assert.deepEqual([ids.length, ids.at(-1)], [LIMITS.goneProcesses, "p29"]);
});

test("the page and the bar survive a minifying bundler", async (t) => {
  const outdir = mkdtempSync(join(tmpdir(), "allcores-"));
  t.after(() => rmSync(outdir, { recursive: true }));
  await build({
    entryPoints: ["command", "bars"].map((name) => fileURLToPath(new URL(`fixtures/${name}.ts`, import.meta.url))),
    bundle: true,
    minify: true,
    keepNames: true,
    platform: "node",
    format: "esm",
    outdir,
    outExtension: { ".js": ".mjs" },
  });
  const url = await run(t, "node", join(outdir, "command.mjs"), { args: ["--port=0"] }).url();
  assert.equal(await (await fetch(url)).text(), PAGE);
  const bars = run(t, "node", join(outdir, "bars.mjs"), {
    args: ["halfway", "a"],
    terminal: { columns: 80, rows: 24 },
  });
  await bars.until(() => /█+░+/.test(bars.stdout));
});
