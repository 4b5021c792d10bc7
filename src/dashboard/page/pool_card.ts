import { formatCount, formatDuration } from "../../base/text.ts";
import type { FailureReport, PoolReport } from "../report.ts";
import { charts } from "./charts.ts";
import { taskList } from "./task_list.ts";
import { h, type View } from "./view.ts";

export function poolCard(pool: PoolReport, processLive: boolean): View {
  const live = processLive && !pool.closed;
  const { running, queued, completed, failed } = pool.stats;
  const stat = (count: number, label: string) => h("span", {}, h("b", {}, formatCount(count)), ` ${label}`);
  const [finding, ...advice] = pool.verdict.split(/(?<=\.) (?=[A-Z])/);
  return h(
    "article.pool",
    { key: pool.id },
    h(
      "header",
      {},
      h("h3", {}, pool.name),
      h("span.chip", {}, `${pool.size} × ${pool.backend}`),
      pool.closed && h("span.chip", {}, "closed"),
      h(
        "div.stats",
        {},
        live && [stat(running, "running"), stat(queued, "queued")],
        stat(completed, "completed"),
        failed > 0 && stat(failed, "failed"),
      ),
    ),
    h("div.columns", {}, taskList(pool, live), charts(pool, live)),
    (pool.slowest.length > 0 || pool.failures.length > 0) && h("div.columns", {}, slowest(pool), failures(pool)),
    finding && h("p.verdict", {}, h("b", {}, finding), ` ${advice.join(" ")}`),
  );
}

function slowest(pool: PoolReport): View {
  return h(
    "section.slowest",
    {},
    h("h4", {}, "Slowest items"),
    pool.slowest.length === 0 && h("p.none", {}, "No item has finished yet."),
    pool.slowest.map(({ name, index, ms, args }) =>
      h(
        "div.slow",
        {},
        h("b", {}, formatDuration(ms)),
        h("span", { title: name }, name, h("span.muted", {}, ` #${index}`)),
        h("code", { title: args }, args),
      ),
    ),
  );
}

function failures(pool: PoolReport): View {
  const rest = pool.stats.failed - pool.failures.reduce((sum, { count }) => sum + count, 0);
  return h(
    "section.failures",
    {},
    h("h4", {}, "Failures", rest > 0 && h("span.aside", {}, `${formatCount(rest)} earlier not kept`)),
    pool.failures.length === 0 && h("p.none", {}, "None."),
    pool.failures.map(failure),
  );
}

function failure({ id, task, index, count, message, stack }: FailureReport): View {
  return h(
    "details.failure",
    { key: id },
    h(
      "summary",
      {},
      h("span.message", {}, message),
      count > 1 && h("span.chip.red", {}, `×${formatCount(count)}`),
      h("span.where", {}, `${task} #${index}`),
    ),
    h("pre", {}, stack),
  );
}
