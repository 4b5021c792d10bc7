/**
 * Where a dashboard listens and whom it answers.
 *
 * @example
 * ```ts
 * import { type DashboardOptions, startDashboard } from "allcores/dashboard";
 *
 * const options: DashboardOptions = { ports: [8080, 8099], token: crypto.randomUUID() };
 * const dashboard = await startDashboard(options);
 * await dashboard.close();
 * ```
 */
export interface DashboardOptions {
  /** This port and no other; 0 for any free one. */
  port?: number;
  /** The first free port from the one to the other. Default: `[8080, 8099]`. */
  ports?: readonly [first: number, last: number];
  /** The address to listen on. Default: `"127.0.0.1"`. Any but loopback needs a `token`. */
  host?: string;
  /** A secret that every request must carry: ASCII without spaces. It becomes part of the dashboard's `url`. */
  token?: string;
  /** Names under which the dashboard is reached, besides its address and `localhost`. Others are refused. */
  allowedHosts?: readonly string[];
}

/**
 * How a process appears on a dashboard that it connects to.
 *
 * @example
 * ```ts
 * import { type ConnectOptions, connectDashboard } from "allcores/dashboard";
 *
 * const options: ConnectOptions = { name: "nightly import" };
 * await connectDashboard("http://127.0.0.1:8080", options);
 * ```
 */
export interface ConnectOptions {
  /** The process's heading on the page. Default: the file name of the program. */
  name?: string;
}

export function checkDashboardOptions(_options: DashboardOptions): void {}

export function checkConnectOptions(_options: ConnectOptions): void {}
