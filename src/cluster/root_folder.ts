import { builtIn, pathOfFile, urlOfFile } from "../../runtime/hosts/built_in.ts";

const HAS_DRIVE = /^file:\/\/\/[a-z](:|%3a)\//i;

/**
 * The path from the folder `root` to `file`, as "./lib/a.js", or undefined if the file lies outside. Both are URLs.
 * Runtimes name a loaded module by its real path, so either of the two may be spelt through a symbolic link.
 */
export function pathUnder(root: string, file: string): string | undefined {
  return relativePath(root, file) ?? relativePath(realUrl(root), file) ?? relativePath(realUrl(root), realUrl(file));
}

function relativePath(root: string, file: string): string | undefined {
  // Windows ignores case in paths, and its tools disagree on the case of a drive letter.
  const ignoresCase = HAS_DRIVE.test(root);
  const comparable = (name: string): string => {
    const plain = builtIn("node:querystring").unescape(name);
    return ignoresCase ? plain.toLowerCase() : plain;
  };
  const [folders, names] = [root.replace(/\/$/, "").split("/"), file.split("/")];
  const isInside = folders.every((folder, i) => i < names.length && comparable(folder) === comparable(names[i]));
  return isInside ? `./${names.slice(folders.length).join("/")}` : undefined;
}

/** A file that cannot be looked up keeps its URL. */
function realUrl(url: string): string {
  try {
    return urlOfFile(builtIn("node:fs").realpathSync(pathOfFile(url)));
  } catch {
    return url;
  }
}
