import { host } from "../../runtime/hosts/host.ts";
import { printable } from "../base/text.ts";
import { isLoopback } from "../dashboard/access.ts";
import type { DashboardOptions } from "../dashboard/dashboard_options.ts";
import { startDashboard } from "../dashboard/start_dashboard.ts";

const USAGE = `Usage: allcores dashboard [--port N] [--host ADDRESS] [--allow-host NAME]...

Serves a live page of the pools in every program that calls connectDashboard(url).

  --port N           default: the first free port from 8080 to 8099; 0 for any
  --host ADDRESS     default: 127.0.0.1; any but loopback needs a token
  --allow-host NAME  a host name under which the dashboard is reached

The token is read from ALLCORES_DASHBOARD_TOKEN, as other users can see a command's arguments.`;

/** `allcores dashboard`. Resolves once it is listening; the server then keeps the program alive. */
export async function dashboardCommand(args: string[]): Promise<void> {
  if (args.includes("--help") || args.includes("-h")) return console.log(USAGE);
  const options = { ...parseFlags(args), token: host.env("ALLCORES_DASHBOARD_TOKEN") || undefined };
  if (options.host !== undefined && !isLoopback(options.host) && options.token === undefined) {
    throw new TypeError(
      `Cannot serve the dashboard on ${printable(options.host)} without a token: set ALLCORES_DASHBOARD_TOKEN to a secret, or leave --host out.`,
    );
  }
  const { url } = await startDashboard(options);
  console.log(`The dashboard is at ${url}

To watch a program, add:
  import { connectDashboard } from "allcores/dashboard";
  await connectDashboard("${url}");

Ctrl-C stops it.`);
}

function parseFlags(args: string[]): DashboardOptions {
  const options: DashboardOptions = {};
  const words = args.flatMap((arg) => /^(--[^=]+)=(.*)$/.exec(arg)?.slice(1) ?? arg);
  for (let i = 0; i < words.length; i += 2) {
    const [flag, value] = [words[i], words[i + 1]];
    if (!["--port", "--host", "--allow-host"].includes(flag)) refuse(`it has no option "${printable(flag)}"`);
    if (!value || value.startsWith("--")) refuse(`${flag} needs a value`);
    if (flag === "--host") options.host = value;
    else if (flag === "--allow-host") options.allowedHosts = [...(options.allowedHosts ?? []), value];
    else if (/^\d+$/.test(value) && Number(value) <= 65_535) options.port = Number(value);
    else refuse(`--port must be a whole number from 0 to 65535: current value is "${printable(value)}"`);
  }
  return options;
}

function refuse(reason: string): never {
  throw new TypeError(`Cannot run "allcores dashboard" as ${reason}.\n\n${USAGE}`);
}
