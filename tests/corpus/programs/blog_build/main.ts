import { pmap } from "allcores";
import { marked } from "marked";
import { type Post, readingMinutes, slugOf } from "./posts.ts";

const MAX_TITLE = 24;

function render(post: Post) {
  return {
    path: `/posts/${slugOf(post)}.html`,
    title: post.title.length > MAX_TITLE ? `${post.title.slice(0, MAX_TITLE)}…` : post.title,
    minutes: readingMinutes(post.body),
    html: marked.parse(post.body),
  };
}

const posts: Post[] = [
  { title: "Crème brûlée for beginners and the impatient", body: "# Sugar\n\nBurn it *slowly*." },
  { title: "Bread", body: "- flour\n- water\n- [salt](/salt)" },
];
console.log(await pmap(render, posts));
