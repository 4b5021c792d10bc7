import { pmap } from "allcores";
import { closest, distance } from "fastest-levenshtein";

const DICTIONARY = ["receive", "separate", "definitely", "occurrence", "necessary"];

function correct(word) {
  if (DICTIONARY.includes(word)) return word;
  const best = closest(word, DICTIONARY);
  return distance(word, best) <= 2 ? best : `${word}?`;
}

console.log(await pmap(correct, ["recieve", "necessary", "seperate", "zebra"]));
