#!/usr/bin/env node
/** The `allcores` command. */
import { commandArguments, exitProgram } from "./runtime/services/program.ts";
import { dashboardCommand } from "./src/cli/dashboard_command.ts";
import { workerCommand } from "./src/cli/worker_command.ts";

const USAGE = `Usage: allcores <command> [options]

  worker     lend this machine's cores to a cluster
  dashboard  serve a live page of running pools

"allcores <command> --help" lists a command's options.`;

async function main([command, ...args]: string[]): Promise<void> {
  if (command === "worker") await workerCommand(args);
  else if (command === "dashboard") await dashboardCommand(args);
  else if (["--help", "-h", "help"].includes(command)) console.log(USAGE);
  else throw new TypeError(`Cannot run "allcores" as its first word must be a command.\n\n${USAGE}`);
}

main(commandArguments()).catch((error) => {
  console.error(error instanceof Error ? error.message : error);
  exitProgram(1);
});
