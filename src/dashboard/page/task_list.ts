import { formatCount, formatDuration, formatRate } from "../../base/text.ts";
import type { PoolReport, TaskReport } from "../report.ts";
import { h, type View } from "./view.ts";

/** Running rows are always shown. Ended rows fill the list up to this length, and the rest are collapsed. */
const MIN_ROWS_SHOWN = 4;

export function taskList({ tasks, unlistedTasks }: PoolReport, live: boolean): View {
  const cut = Math.max(MIN_ROWS_SHOWN, tasks.filter((task) => task.state === "running").length + 1);
  const rows = tasks.map((task) => taskRow(task, live));
  return h(
    "section.tasks",
    {},
    h("h4", {}, "Maps and jobs"),
    tasks.length === 0 && h("p.none", {}, "Nothing has run on this pool yet."),
    rows.slice(0, cut),
    unlistedTasks > 0 && h("p.none", {}, `${formatCount(unlistedTasks)} more are running.`),
    rows.length > cut && h("details.earlier", {}, h("summary", {}, `${rows.length - cut} earlier`), rows.slice(cut)),
  );
}

/** Goes by bytes where there are any, since the number of lines in a file is unknown. */
function fractionDone(task: TaskReport): number | undefined {
  const { done, total } = task.bytes ?? task;
  if (total === undefined) return undefined;
  return done >= total ? 1 : done / total;
}

function taskRow(task: TaskReport, live: boolean): View {
  const { done, failed, total, eta } = task;
  const state = task.state === "running" && !live ? "unfinished" : task.state;
  const fraction = fractionDone(task);
  const percent = fraction === undefined ? undefined : Math.floor(fraction * 100 + 1e-9);
  const width = (count: number): string => `width:${done === 0 ? 0 : (count / done) * (fraction ?? 1) * 100}%`;
  const left = eta === undefined ? "" : `ETA ${eta < 59_000 ? `${Math.ceil(eta / 1000)}s` : formatDuration(eta)}`;
  const running = state === "running";
  return h(
    `div.task.${state}`,
    { key: `task ${task.id}` },
    h(
      "div.title",
      {},
      h("b.name", { title: task.name }, task.name || "anonymous"),
      task.kind === "jobs" && h("span.chip", {}, "jobs"),
      task.site && h("code.site", { title: task.site }, task.site.split(/[\\/]/).pop()),
      h("span.state", {}, running && percent !== undefined ? `${percent}%` : state),
    ),
    h(
      running && fraction === undefined ? "div.bar.endless" : "div.bar",
      { key: "bar", role: "progressbar", "aria-label": task.name, "aria-valuenow": percent },
      h("i.good", { style: width(done - failed) }),
      failed > 0 && h("i.bad", { style: width(failed) }),
    ),
    h(
      "div.figures",
      {},
      h("span.count", {}, formatCount(done), total === undefined ? " items" : ` of ${formatCount(total)}`),
      done > 0 && h("span.rate", {}, `${formatRate(task.rate)}/s`),
      failed > 0 && h("span.red", {}, `${formatCount(failed)} failed`),
      h("span.time", {}, formatDuration(task.elapsed), running && left && ` · ${left}`),
    ),
  );
}
