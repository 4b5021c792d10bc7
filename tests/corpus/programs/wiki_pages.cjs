const { pmap } = require("allcores");
const MarkdownIt = require("markdown-it");

const md = new MarkdownIt({ typographer: true, linkify: true });

function toHtml(page) {
  return `<article id="${page.id}">${md.render(page.text)}</article>`;
}

(async () => {
  const pages = [
    { id: 1, text: '"Quotes" -- and (c)' },
    { id: 2, text: "See https://example.com" },
  ];
  console.log(await pmap(toHtml, pages));
})();
