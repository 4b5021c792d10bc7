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

/** The cores that a Linux container's CPU quota is worth, or Infinity. Node 20 counts the machine's cores without it. */
export function cpuQuota(read: (path: string) => string | undefined = readOrNothing): number {
  const group = /^0::(.*)$/m.exec(read("/proc/self/cgroup") ?? "")?.[1] ?? "";
  const folders = group.split("/").map((_, i, names) => ROOT + names.slice(0, i + 1).join("/"));
  const quotas = folders.map((folder) => read(`${folder}/cpu.max`)?.split(" ") ?? []);
  quotas.push([read(`${ROOT}/cpu/cpu.cfs_quota_us`) ?? "", read(`${ROOT}/cpu/cpu.cfs_period_us`) ?? ""]);
  const cores = quotas.map(([quota, period]) => Number(quota) / Number(period)).filter((share) => share > 0);
  return Math.ceil(Math.min(...cores));
}
