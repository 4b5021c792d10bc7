import { pmap } from "allcores";
import { countBy, words } from "lodash-es";

const stopWords = new Set(["the", "a"]);
for (const word of "and of on".split(" ")) stopWords.add(word);

const frequencies = (text) => countBy(words(text.toLowerCase()).filter((word) => !stopWords.has(word)));

console.log(await pmap(frequencies, ["The cat and the hat", "A tale of a cat on a cat"]));
