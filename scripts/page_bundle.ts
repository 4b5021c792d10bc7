/** Bundles src/dashboard/page/ into src/dashboard/page_source.ts. */
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const dashboard = new URL("../src/dashboard/", import.meta.url);
export const PAGE_SOURCE: URL = new URL("page_source.ts", dashboard);

async function bundle(file: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(`page/${file}`, dashboard))],
    // The same bytes from any folder, with or without a tsconfig.json above it.
    tsconfigRaw: {},
    format: "esm",
    bundle: true,
    minify: true,
    target: "es2022",
    write: false,
  });
  return outputFiles[0].text.trim();
}

/** What page_source.ts should hold. */
export async function pageSource(): Promise<string> {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("style.css")]);
  const squares = [0, 9].flatMap((x) => [0, 9].map((y) => `<rect x='${x}' y='${y}' width='7' height='7' rx='2'/>`));
  const icon = `<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16' fill='#6476f2'>${squares.join("")}</svg>`;
  const page = [
    '<!doctype html><html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1"><title>allcores</title>',
    `<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(icon)}">`,
    `<style>${style}</style><script type="module">${script}</script></head>`,
    "<body><noscript>The dashboard needs JavaScript. Its figures are also at /state, as JSON.</noscript></body></html>",
  ].join("");
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  return [
    "// Generated from page/ by `npm run build`. Do not edit.",
    "// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the string holds a script",
    "",
    "// biome-ignore format: generated",
    `export const PAGE: string = ${JSON.stringify(page)};`,
    "",
    "// biome-ignore format: generated",
    `export const PAGE_POLICY: string = ${JSON.stringify(policy)};`,
    "",
  ].join("\n");
}
