import { A_STRING, checkFields } from "../monitor/check_fields.ts";

/**
 * Where a dashboard listens, and which requests it accepts.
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
  /** The port to listen on, or 0 for any free port. If it is in use, that is an error. */
  port?: number;
  /** A range of ports, of which the first free one is used. Default: `[8080, 8099]`. */
  ports?: readonly [first: number, last: number];
  /** The address to listen on. Default: `"127.0.0.1"`. An address other than loopback needs a `token`. */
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

const isPort = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65_535;
const isWord = (value: unknown): boolean => typeof value === "string" && /^[!-~]+$/.test(value);

export function checkDashboardOptions(options: DashboardOptions): void {
  checkFields("start the dashboard", options, {
    port: ["a whole number from 0 to 65535", isPort],
    ports: [
      "a range such as [8080, 8099]",
      (value) => Array.isArray(value) && value.length === 2 && value.every(isPort) && value[0] <= value[1],
    ],
    host: ["an address or a host name", isWord],
    token: ["ASCII text without spaces", isWord],
    allowedHosts: [
      "an array of host names without scheme or port",
      (value) => Array.isArray(value) && value.every((name) => isWord(name) && !/[:/]/.test(name)),
    ],
  });
  if (options.port !== undefined && options.ports !== undefined) {
    throw new TypeError("Cannot start the dashboard as both port and ports are given: keep one");
  }
}

export function checkConnectOptions(options: ConnectOptions): void {
  checkFields("connect to the dashboard", options, { name: A_STRING });
}
