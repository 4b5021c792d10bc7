import slugify from "slugify";

export interface Post {
  title: string;
  body: string;
}

const WORDS_PER_MINUTE = 200;

export const slugOf = (post: Post): string => slugify(post.title, { lower: true, strict: true });

export function readingMinutes(text: string): number {
  return Math.ceil(text.split(/\s+/).length / WORDS_PER_MINUTE);
}
