import { builtIn } from "./built_in.ts";
import { mayRead } from "./permissions.ts";

const ROOT = "/sys/fs/cgroup";

function readOrNothing(path: string): string | undefined {
  try {
    const fs = mayRead(path) ? builtIn("node:fs") : undefined;
    return fs?.existsSync(path) ? fs.readFileSync(path, "utf8") : undefined;
  } catch {
    return undefined;
  }
}

/** The folder of a group and those of its ancestors, since the quota of any of them applies. */
function foldersOf(mount: string, group: string = ""): string[] {
  return group.split("/").map((_, i, names) => mount + names.slice(0, i + 1).join("/"));
}

/** The cores that a Linux container's CPU quota is worth, or Infinity. Node 20 counts the machine's cores without it. */
export function cpuQuota(read: (path: string) => string | undefined = readOrNothing): number {
  const groups = read("/proc/self/cgroup") ?? "";
  const inVersion2 = foldersOf(ROOT, /^0::(.*)$/m.exec(groups)?.[1]).map(
    (folder) => read(`${folder}/cpu.max`)?.split(" ") ?? [],
  );
  // Version 1 has a tree for each set of controllers, such as "cpu,cpuacct". Most systems link "cpu" to it.
  const [, controllers = "cpu", group] = /^\d+:((?:[^:\n]*,)?cpu(?:,[^:\n]*)?):(.*)$/m.exec(groups) ?? [];
  const inVersion1 = [...new Set([controllers, "cpu"])]
    .flatMap((name) => foldersOf(`${ROOT}/${name}`, group))
    .map((folder) => [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)]);
  const shares = [...inVersion2, ...inVersion1].map(([quota, period]) => Number(quota) / Number(period));
  return Math.ceil(Math.min(...shares.filter((share) => share > 0)));
}
