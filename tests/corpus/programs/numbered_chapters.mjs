import { pmap } from "allcores";
import { kebabCase } from "change-case";

const chapters = ["The Beginning", "A Long Middle", "The End"];

console.log(await pmap((title, i) => `${i + 1}-${kebabCase(title)}.md`, chapters));
