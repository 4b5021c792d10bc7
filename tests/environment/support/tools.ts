import { execSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../../scripts/testing/executables.ts";

/** The `node_modules` that holds Jest and sinon. It is installed under `.cache/` at first use. */
export function installTools(): string {
  const [source, folder] = [join(ROOT, "tests/environment/tools"), join(ROOT, ".cache/environment-tools")];
  const lock = readFileSync(join(source, "package-lock.json"), "utf8");
  const stamp = join(folder, "node_modules/.installed-lock");
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== lock) {
    cpSync(source, folder, { recursive: true });
    execSync("npm ci --ignore-scripts --no-audit --no-fund --loglevel=error", { cwd: folder });
    writeFileSync(stamp, lock);
  }
  return join(folder, "node_modules");
}
