/**
 * A live page of every pool and map, in this process and in those that connect to it.
 *
 * @example
 * ```ts
 * import { startDashboard } from "allcores/dashboard";
 *
 * const dashboard = await startDashboard();
 * console.log(`Watch at ${dashboard.url}`);
 * await dashboard.close();
 * ```
 *
 * @module
 */
export { connectDashboard, type DashboardConnection } from "./src/dashboard/connect_dashboard.ts";
export type { ConnectOptions, DashboardOptions } from "./src/dashboard/dashboard_options.ts";
export { type Dashboard, startDashboard } from "./src/dashboard/start_dashboard.ts";
