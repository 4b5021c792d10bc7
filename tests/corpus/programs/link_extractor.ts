import { pmap } from "allcores";
import { type HTMLElement, parse } from "node-html-parser";

const SKIPPED_SCHEMES = new Set(["mailto:", "javascript:"]);

function hrefOf(anchor: HTMLElement, base: string): URL {
  return new URL(anchor.getAttribute("href") ?? "", base);
}

function linksOf(page: { url: string; html: string }): string[] {
  return parse(page.html)
    .querySelectorAll("a")
    .map((anchor) => hrefOf(anchor, page.url))
    .filter((url) => !SKIPPED_SCHEMES.has(url.protocol))
    .map(String);
}

const pages = [
  { url: "https://example.com/docs/", html: '<a href="../about">About</a> <a href="mailto:a@example.com">Mail</a>' },
  { url: "https://example.org/", html: '<p><a href="/x?y=1">X</a></p>' },
];
console.log(await pmap(linksOf, pages));
