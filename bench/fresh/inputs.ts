/** Chooses or makes the files that the first-run workloads read. Those that are made are kept in `.cache/bench`. */
import { appendFileSync, existsSync, globSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cache, root } from "../harness/compile.ts";

function cached(name: string, write: (path: string) => void): string {
  const path = join(cache, name);
  if (existsSync(path)) return path;
  // Renamed last, so that an interrupted run leaves no half file to be measured later.
  writeFileSync(`${path}.part`, "");
  write(`${path}.part`);
  renameSync(`${path}.part`, path);
  return path;
}

function linesFile(name: string, count: number, lineOf: (random: (below: number) => number) => string): string {
  let state = 1;
  const random = (below: number): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
  return cached(name, (path) => {
    for (let written = 0; written < count; written += 50_000) {
      appendFileSync(path, Array.from({ length: 50_000 }, () => `${lineOf(random)}\n`).join(""));
    }
  });
}

/** A web server's log. 1,350,000 lines are 200 MB. */
export function eventsFile(count: number): string {
  return linesFile(`events-${count}.ndjson`, count, (random) => {
    const id = random(100_000);
    return JSON.stringify({
      time: new Date(1_750_000_000_000 + random(1e9)).toISOString(),
      level: ["info", "info", "info", "warn", "error"][random(5)],
      path: `/api/items/${random(200)}`,
      status: [200, 200, 304, 404, 500][random(5)],
      ms: random(90_000) / 100,
      user: { id, email: `user${id}@example.test` },
    });
  });
}

export function tenTimes(file: string): string {
  return cached("events-ten-times.ndjson", (path) => {
    const bytes = readFileSync(file);
    for (let copy = 0; copy < 10; copy++) appendFileSync(path, bytes);
  });
}

/** 400 stations, some with names that are not ASCII. */
export function stationsFile(): string {
  const towns = ["Oslo", "Zürich", "São Paulo", "Hamburg", "Ouagadougou", "Lima", "Port Moresby", "Cairo"];
  return linesFile("stations.txt", 20_000_000, (random) => {
    const station = random(400);
    return `${towns[station % towns.length]} ${station};${((random(900) - 400) / 10).toFixed(1)}`;
  });
}

export function listFile(name: string, items: string[]): string {
  const path = join(cache, `${name}.txt`);
  writeFileSync(path, `${items.join("\n")}\n`);
  return path;
}

/** Files of the installed packages, evenly spread over them, of about `totalBytes` in all. */
export function packageFiles(pattern: string, largestBytes: number, totalBytes: number): string[] {
  const files = globSync(`node_modules/**/${pattern}`, { cwd: root })
    .sort()
    .map((name) => ({ path: join(root, name), stats: statSync(join(root, name)) }))
    .filter(({ stats }) => stats.isFile() && stats.size <= largestBytes);
  const share = Math.min(1, totalBytes / files.reduce((sum, { stats }) => sum + stats.size, 0));
  return files.filter((_, i) => Math.floor((i + 1) * share) > Math.floor(i * share)).map(({ path }) => path);
}
