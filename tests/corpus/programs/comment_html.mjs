import { pmap } from "allcores";
import { marked } from "marked";

marked.use({ breaks: true });

const comments = ["first line\nsecond line", "**bold**\nand more"];
console.log(await pmap((comment) => marked.parse(comment), comments));
