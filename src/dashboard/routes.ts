import type { HttpRequest, HttpResponse } from "../../runtime/services/http.ts";
import { type AccessRules, refusalOf } from "./access.ts";
import { PAGE, PAGE_POLICY } from "./page_source.ts";
import { parseReport } from "./parse_report.ts";
import { ProcessTable } from "./process_table.ts";
import { type DashboardState, LIMITS, type ProcessReport } from "./report.ts";

const HEADERS = {
  "content-type": "text/plain; charset=utf-8",
  "content-security-policy": PAGE_POLICY,
  "cache-control": "no-store",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** The whole HTTP interface: the page, the state that it polls, and /report. No route can change a pool. */
export function createRoutes(
  rules: AccessRules,
  localReport: () => ProcessReport,
): (request: HttpRequest) => Promise<HttpResponse> {
  const table = new ProcessTable();

  function state(): DashboardState {
    const local = localReport();
    const others = table.list().filter(({ id }) => id !== local.id);
    return { processes: local.pools.length > 0 ? [{ ...local, status: "local", ageMs: 0 }, ...others] : others };
  }

  async function receive(request: HttpRequest): Promise<HttpResponse> {
    // An HTML form cannot send this type, so another site cannot post a report through a visitor's browser.
    if (!request.header("content-type")?.startsWith("application/json")) {
      return { status: 415, body: "A report must be application/json." };
    }
    const json = await request.text(LIMITS.reportBytes);
    if (json === undefined) return { status: 413, body: `A report may be at most ${LIMITS.reportBytes} bytes.` };
    try {
      table.accept(parseReport(json), request.connection);
      return { status: 204 };
    } catch (error) {
      return { status: 400, body: `Cannot read the report: ${(error as Error).message}.` };
    }
  }

  function route(request: HttpRequest, path: string): HttpResponse | Promise<HttpResponse> {
    const only = (allow: string) => ({ status: 405, headers: { allow }, body: `${path} takes only ${allow}.` });
    if (path === "/report") return request.method === "POST" ? receive(request) : only("POST");
    if (path !== "/" && path !== "/state") return { status: 404, body: "Not found. The dashboard is at /." };
    if (request.method !== "GET" && request.method !== "HEAD") return only("GET, HEAD");
    if (path === "/") return { status: 200, headers: { "content-type": "text/html; charset=utf-8" }, body: PAGE };
    return { status: 200, headers: { "content-type": "application/json" }, body: JSON.stringify(state()) };
  }

  return async (request) => {
    const url = new URL(`http://dashboard/${request.target.replace(/^\//, "")}`);
    const response = refusalOf(request, url, rules) ?? (await route(request, url.pathname));
    return { ...response, headers: { ...HEADERS, ...response.headers } };
  };
}
