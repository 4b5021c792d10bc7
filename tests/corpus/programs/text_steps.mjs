import { pmap } from "allcores";
import * as he from "he";
import { deburr, truncate } from "lodash-es";

const stripTags = (text) => text.replace(/<[^>]+>/g, "");
const shorten = (text) => truncate(text, { length: 20 });
const STEPS = [stripTags, he.decode, deburr, shorten];

const excerpt = (html) => STEPS.reduce((text, step) => step(text), html);

console.log(await pmap(excerpt, ["<p>D&eacute;j&agrave; vu, all over again</p>", "<b>Short</b>"]));
