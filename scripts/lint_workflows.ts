/** Checks the GitHub workflows with actionlint: the one on PATH, or else one installed from conda-forge. */
import { spawnSync } from "node:child_process";
import { globSync } from "node:fs";
import { join } from "node:path";
import { installFromCondaForge, versionOf } from "./conda_forge.mjs";
import { ROOT } from "./testing/executables.ts";

process.chdir(ROOT);
const folder = join(ROOT, ".cache/actionlint");
const find = (): string | undefined => ["actionlint", join(folder, "bin/actionlint")].find(versionOf);
if (!find()) installFromCondaForge("actionlint", folder);
const actionlint = find();
if (!actionlint)
  throw new Error("Cannot find actionlint. Put it on PATH, or put micromamba there to have it installed.");

process.exitCode = spawnSync(actionlint, globSync(".github/workflows/*.yml"), { stdio: "inherit" }).status ?? 1;
