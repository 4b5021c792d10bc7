/** The bundlers, test runners and loaders in tests/packaging/tools, which only the full run installs. */
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { installLockedPackages } from "./locked_packages.ts";
import { ROOT } from "./run.ts";

export const TOOLS = join(ROOT, "tests/packaging/tools");

function link(folder: string, from: string, names: string[]): string {
  for (const name of names) {
    const path = join(folder, "node_modules", name);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(join(from, "node_modules", name), path, "junction");
  }
  return folder;
}

export function addTools(folder: string, ...names: string[]): string {
  installLockedPackages(TOOLS);
  return link(folder, TOOLS, names);
}

export function addDevDependencies(folder: string, ...names: string[]): string {
  return link(folder, ROOT, names);
}
