import { pmap } from "allcores";
import { XMLParser } from "fast-xml-parser";
import * as he from "he";

function titlesOf(xml: string): string[] {
  const parser = new XMLParser({ isArray: (name) => name === "item" });
  return parser.parse(xml).rss.channel.item.map((item: { title: string }) => he.decode(item.title));
}

const feed = (...titles: string[]) =>
  `<rss><channel>${titles.map((title) => `<item><title>${title}</title></item>`).join("")}</channel></rss>`;

console.log(await pmap(titlesOf, [feed("Caf&amp;eacute; opens", "Rain"), feed("Sun")]));
