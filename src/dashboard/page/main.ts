/** The page's entry point. It runs in the browser, from the bundle in ../page_source.ts. */
import type { DashboardState, ProcessState } from "../report.ts";
import { overview } from "./overview.ts";
import { h, render } from "./view.ts";

const POLL_MS = 400;
const TIMEOUT_MS = 5000;
const THEME_KEY = "allcores theme";

let processes: ProcessState[] | undefined;
let trouble: string | undefined;

function draw(): void {
  const running = (trouble ? [] : (processes ?? []))
    .filter(({ status }) => status === "local" || status === "live")
    .flatMap(({ pools }) => pools.flatMap(({ tasks }) => tasks))
    .filter(({ state }) => state === "running").length;
  document.title = running > 0 ? `(${running}) allcores` : "allcores";
  render(
    document.body,
    h(
      "header.top",
      {},
      h(
        "div.logo",
        {},
        [0, 1, 2, 3].map(() => h("i", {})),
      ),
      h("h1", {}, "allcores"),
      h(
        trouble ? "span.status.lost" : "span.status.live",
        { role: "status" },
        h("i.dot", {}),
        trouble ? "offline" : "live",
      ),
      h(
        "button",
        { type: "button", onclick: switchTheme, title: "Light or dark", "aria-label": "Switch theme" },
        h("i.moon", {}),
      ),
    ),
    h("main", {}, trouble && h("p.trouble", { role: "alert" }, trouble), processes && overview(processes, !trouble)),
  );
}

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
  withStorage((storage) => storage.setItem(THEME_KEY, dark ? "light" : "dark"));
}

function withStorage(use: (storage: Storage) => void): void {
  try {
    use(localStorage);
  } catch {
    // A browser that blocks storage just forgets the choice.
  }
}

async function poll(): Promise<void> {
  try {
    const response = await fetch(`state${location.search}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) ({ processes } = (await response.json()) as DashboardState);
    trouble = response.ok ? undefined : await response.text();
  } catch {
    trouble =
      "The dashboard does not answer: its program has ended or is blocked. This page will resume when it is back.";
  }
  setTimeout(poll, document.hidden ? 5 * POLL_MS : POLL_MS);
  draw();
}

withStorage((storage) => {
  const theme = storage.getItem(THEME_KEY);
  if (theme) document.documentElement.dataset.theme = theme;
});
void poll();
