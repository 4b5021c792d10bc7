/** Installs programs from conda-forge. It is plain JavaScript, because it is what fetches a Node that runs TypeScript. */
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";

export function versionOf(program) {
  return spawnSync(program, ["--version"], { encoding: "utf8" }).stdout ?? "";
}

export function installFromCondaForge(spec, folder, platform) {
  // Conda refuses the folder that an interrupted install leaves.
  rmSync(folder, { recursive: true, force: true });
  const tool = ["micromamba", "mamba", "conda"].find(versionOf);
  if (!tool) return false;
  console.error(`Installing ${spec}${platform ? ` for ${platform}` : ""} from conda-forge with ${tool}…`);
  const target = ["--prefix", folder, ...(platform ? ["--platform", platform] : [])];
  const channel = ["--override-channels", "--channel", "conda-forge"];
  // The installer's output goes to stderr, so that stdout holds only the calling script's.
  spawnSync(tool, ["create", "--yes", "--quiet", ...target, ...channel, spec], { stdio: ["ignore", 2, 2] });
  return true;
}
