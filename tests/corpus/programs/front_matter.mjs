import { pmap } from "allcores";
import YAML from "yaml";

const FENCE = /^---\n([\s\S]*?)\n---\n/;
const DEFAULTS = { layout: "page", draft: false };

function splitFrontMatter(text) {
  const match = FENCE.exec(text);
  if (!match) return { meta: { ...DEFAULTS }, body: text };
  return { meta: { ...DEFAULTS, ...YAML.parse(match[1]) }, body: text.slice(match[0].length) };
}

console.log(await pmap(splitFrontMatter, ["---\ntitle: Hi\ntags: [a, b]\n---\nText", "No header"]));
