import { type HttpServer, serve } from "../../runtime/services/http.ts";
import { isLoopback } from "./access.ts";
import { checkDashboardOptions, type DashboardOptions } from "./dashboard_options.ts";
import { recordProcess } from "./process_recorder.ts";
import { createRoutes } from "./routes.ts";

/**
 * A dashboard that is being served.
 *
 * @example
 * ```ts
 * import { type Dashboard, startDashboard } from "allcores/dashboard";
 *
 * const dashboard: Dashboard = await startDashboard({ port: 0 });
 * console.log(dashboard.url);
 * await dashboard.close();
 * ```
 */
export interface Dashboard extends AsyncDisposable {
  /** Open it in a browser, or pass it to `connectDashboard`. It includes the token, if there is one. */
  readonly url: string;
  /** Stops serving, which lets the program end. */
  close(): Promise<void>;
}

const DEFAULT_PORTS = [8080, 8099] as const;

/**
 * Serves a live, read-only page of every pool in this process and in those that connect to it.
 * Like any server, it keeps the program alive until it is closed.
 *
 * @example
 * ```ts
 * import { pmap } from "allcores";
 * import { startDashboard } from "allcores/dashboard";
 *
 * const dashboard = await startDashboard({ ports: [8080, 8099] });
 * console.log(`Watch at ${dashboard.url}`);
 * await pmap((x) => x ** 2, [1, 2, 3]);
 * await dashboard.close();
 * ```
 */
export async function startDashboard(options: DashboardOptions = {}): Promise<Dashboard> {
  checkDashboardOptions(options);
  const { port, token, allowedHosts = [] } = options;
  const host = (options.host ?? "127.0.0.1").replace(/^\[|\]$/g, "");
  if (!isLoopback(host) && token === undefined) {
    throw new TypeError(
      `Cannot serve the dashboard on ${host} without a token, as it shows arguments and stacks to whoever can reach it. Add token: crypto.randomUUID(), or leave host out to serve this machine only.`,
    );
  }

  const recording = recordProcess();
  const routes = createRoutes({ host, token, allowedHosts }, recording.report);
  let server: HttpServer;
  try {
    server = await serveOnFreePort(host, port === undefined ? (options.ports ?? DEFAULT_PORTS) : [port, port], routes);
  } catch (error) {
    recording.release();
    throw error;
  }

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= server.close().finally(recording.release);
    return closing;
  };
  const url = `http://${addressOf(host)}:${server.port}/${token === undefined ? "" : `?token=${encodeURIComponent(token)}`}`;
  return { url, close, [Symbol.asyncDispose]: close };
}

async function serveOnFreePort(
  host: string,
  [first, last]: readonly [number, number],
  routes: Parameters<typeof serve>[2],
): Promise<HttpServer> {
  for (let port = first; ; port++) {
    try {
      return await serve(host, port, routes);
    } catch (cause) {
      const { code, message } = cause as Error & { code?: string };
      if (code === "EADDRINUSE" && port < last) continue;
      const taken = first === last ? `port ${first} is in use` : `ports ${first} to ${last} are all in use`;
      const why = code === "EADDRINUSE" ? `${taken}. Choose another port, or port 0 for any free one.` : message;
      throw Object.assign(new Error(`Cannot serve the dashboard on ${host}: ${why}`, { cause }), { code });
    }
  }
}

/** How this machine's browser reaches a server that listens on `host`. */
function addressOf(host: string): string {
  if (host === "0.0.0.0") return "127.0.0.1";
  if (host === "::") return "[::1]";
  return host.includes(":") ? `[${host}]` : host;
}
