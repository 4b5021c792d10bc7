import { HttpPoster } from "../../runtime/services/http_poster.ts";
import { onProgramEnd } from "../../runtime/services/program.ts";
import { clock, startTicker } from "../base/clock.ts";
import { type ConnectOptions, checkConnectOptions } from "./dashboard_options.ts";
import { recordProcess } from "./process_recorder.ts";
import { LIMITS, type ProcessReport } from "./report.ts";

/**
 * This process's connection to a dashboard that another process serves. There is no need to close it before the program ends.
 *
 * @example
 * ```ts
 * import { connectDashboard, type DashboardConnection } from "allcores/dashboard";
 *
 * const connection: DashboardConnection = await connectDashboard("http://127.0.0.1:8080");
 * if (!connection.connected) await connection.close();
 * ```
 */
export interface DashboardConnection extends AsyncDisposable {
  /** Whether the dashboard accepted the latest report. */
  readonly connected: boolean;
  /** Sends a last report and stops reporting. */
  close(): Promise<void>;
}

const REPORT_MS = 500;
/**
 * How long a report waits for its answer. A runtime does not exit during a connection attempt, so this is also the
 * longest that an unreachable host can delay the end of the program.
 */
const ANSWER_MS = 1500;

/**
 * Reports every pool of this process to a dashboard in another process, such as `allcores dashboard`.
 *
 * It rejects if the dashboard refuses the URL. If nothing answers, it warns on stderr, resolves, and keeps trying in
 * the background. Reporting never fails a map and never keeps the program alive.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 * import { connectDashboard } from "allcores/dashboard";
 *
 * await connectDashboard("http://127.0.0.1:8080", { name: "nightly import" });
 * await pmap((x) => x ** 2, [1, 2, 3]);
 * ```
 */
export async function connectDashboard(url: string | URL, options: ConnectOptions = {}): Promise<DashboardConnection> {
  checkConnectOptions(options);
  const address = parseAddress(url);
  const token = address.searchParams.get("token");
  const poster = new HttpPoster(
    new URL(`${address.origin}${address.pathname.replace(/\/?$/, "/report")}`),
    token === null ? {} : { authorization: `Bearer ${token.replace(/[^!-~]/g, "+")}` },
  );
  const recording = recordProcess();
  const body = (farewell?: ProcessReport["farewell"]): string => {
    const report = recording.report();
    return serialise({ ...report, name: options.name ?? report.name, farewell });
  };

  const first = await poster.post(body(), ANSWER_MS, true).catch((error: Error) => error);
  const refusal = refusalIn(first);
  if (refusal !== undefined) {
    poster.close();
    recording.release();
    throw new Error(`Cannot report to the dashboard at ${address.origin}: ${refusal}`);
  }
  let connected = first === 204;
  if (!connected) {
    const why = typeof first === "number" ? `status ${first}` : first.message || "no connection";
    console.error(
      `allcores: no dashboard answers at ${address.origin} (${why}). Start one with "npx allcores dashboard"; this program goes on, and will connect when it can.`,
    );
  }

  // One report is under way at a time, so a slow dashboard gets fewer of them and nothing queues up.
  let sending: Promise<void> | undefined;
  let notBefore = 0;
  const stopTicker = startTicker(REPORT_MS, () => {
    if (sending || clock.now() < notBefore) return;
    sending = poster
      .post(body(), ANSWER_MS, false)
      .catch(() => 0)
      .then((status) => {
        connected = status === 204;
        sending = undefined;
        // Pause between attempts, because the program can exit only while no attempt is under way.
        if (!connected) notBefore = clock.now() + REPORT_MS;
      });
  });
  const stopWatchingExit = onProgramEnd(() => poster.postAndForget(body("exited")));

  let closing: Promise<void> | undefined;
  const disconnect = async (): Promise<void> => {
    stopTicker();
    stopWatchingExit();
    const wasConnected = connected;
    if (sending) poster.close();
    await sending;
    if (wasConnected) await poster.post(body("disconnected"), ANSWER_MS, true).catch(() => {});
    connected = false;
    poster.close();
    recording.release();
  };
  const close = (): Promise<void> => {
    closing ??= disconnect();
    return closing;
  };
  return {
    get connected() {
      return connected;
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}

function parseAddress(url: string | URL): URL {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (address?.protocol === "http:" || address?.protocol === "https:") return address;
  throw new TypeError(
    `Cannot connect to a dashboard at "${String(url).replace(/\?.*/, "")}" as that is not an http URL: pass the one it printed, such as "http://127.0.0.1:8080".`,
  );
}

/** Explains a status or an error that trying again cannot fix. Gives undefined for success and for temporary failures. */
function refusalIn(outcome: number | Error): string | undefined {
  if (typeof outcome !== "number") return /Requires net access/.test(outcome.message) ? outcome.message : undefined;
  if (outcome === 204 || outcome >= 500) return undefined;
  if (outcome === 401) return "the token is missing or wrong. Pass the dashboard's whole URL, with ?token=...";
  if (outcome === 403) return "it does not go by that host name. Use its address, or add the name to its allowedHosts.";
  return `what answers there (status ${outcome}) is not a dashboard of this version of allcores. Check the URL.`;
}

/** Drops failures, and then pools, until the JSON fits the size limit. It takes dozens of failing pools to exceed it. */
function serialise(report: ProcessReport): string {
  const json = JSON.stringify(report);
  // One character of a string is at most three bytes in UTF-8, so a short report need not be encoded to be measured.
  if (json.length * 3 <= LIMITS.reportBytes || new TextEncoder().encode(json).length <= LIMITS.reportBytes) return json;
  const half = <T>(list: T[]): T[] => list.slice(0, list.length >> 1);
  const pools = report.pools.some((pool) => pool.failures.length > 2)
    ? report.pools.map((pool) => ({ ...pool, failures: half(pool.failures) }))
    : half(report.pools);
  return serialise({ ...report, pools });
}
