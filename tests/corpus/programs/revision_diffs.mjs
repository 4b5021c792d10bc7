import { pmap } from "allcores";
import { diffWords } from "diff";

const mark = (part) => (part.added ? `[+${part.value}]` : part.removed ? `[-${part.value}]` : part.value);

const revisions = ["the cat sat", "the black cat sat", "the black dog sat down"];
const pairs = revisions.slice(1).map((after, i) => [revisions[i], after]);

console.log(await pmap(([before, after]) => diffWords(before, after).map(mark).join(""), pairs));
