/** Which of Node's flags a worker gets: all but those that would harm it, and no permission that the program lacks. */
import { isAtLeast } from "./built_in.ts";
import { absoluteSpecifier, type Flag, fromStartFolder, parseFlags, wordsOf } from "./flags.ts";

/** These choose what to run, take a port or a file that the program has, or would read its variables a second time. */
const HARMFUL =
  /^(-(e|p|pe|c|i)|--(eval|print|check|interactive|run|input-type|entry-url|snapshot-blob|debug-port|(cpu|heap)-prof-name|experimental-test-(coverage|isolation)|(no-)?(inspect|test|watch|env-file|build-snapshot)(-.*)?))$/;
const PERMISSION = /^--((experimental-)?permission|allow-.*)$/;

const isHarmless = ([name]: Flag): boolean => !HARMFUL.test(name.replaceAll("_", "-"));

export function nodeOptions(): Flag[] {
  const words = process.env.NODE_OPTIONS?.match(/(?:[^\s"]|"(?:[^"\\]|\\.)*")+/g) ?? [];
  const unquote = (_: string, quoted: string): string => quoted.replace(/\\(.)/g, "$1");
  return parseFlags(words.map((word) => word.replace(/"((?:[^"\\]|\\.)*)"/g, unquote)));
}

/** The `NODE_OPTIONS` for a worker process, if it must differ from the program's. `workerFlags` has the permissions. */
export function workerNodeOptions(): { NODE_OPTIONS?: string } {
  const flags = nodeOptions();
  const kept = flags.filter((flag) => isHarmless(flag) && !PERMISSION.test(flag[0]));
  if (kept.length === flags.length) return {};
  const quote = (word: string): string => `"${word.replace(/["\\]/g, "\\$&")}"`;
  return { NODE_OPTIONS: wordsOf(kept).map(quote).join(" ") };
}

/** Each grant of a file is checked again, since a relative one may mean another folder by now. */
function permissionFlags(): Flag[] {
  if (!process.permission) return [];
  const grants = [...nodeOptions(), ...parseFlags(process.execArgv)].flatMap(([name, value]): Flag[] => {
    const access = /^--allow-fs-(read|write)$/.exec(name)?.[1];
    if (!access) return name.startsWith("--allow-") ? [[name, value]] : [];
    // A closing slash is part of what is granted.
    const path = value === "*" ? value : fromStartFolder(value ?? "") + (/(?<=[^\\/])[\\/]$/.exec(value ?? "") ?? "");
    return process.permission.has(`fs.${access}`, path === "*" ? undefined : path) ? [[name, path]] : [];
  });
  return [[isAtLeast("22.13") ? "--permission" : "--experimental-permission"], ...grants];
}

export function workerFlags(): Flag[] {
  const flags = parseFlags(process.execArgv)
    .filter((flag) => isHarmless(flag) && !PERMISSION.test(flag[0]))
    .map(([name, value]): Flag => {
      if (value === undefined || !/^\.\.?[\\/]/.test(value)) return [name, value];
      if (/^(-r|--require)$/.test(name)) return [name, fromStartFolder(value)];
      return [name, /^--(import|(experimental-)?loader)$/.test(name) ? absoluteSpecifier(value) : value];
    });
  return [...flags, ...permissionFlags()];
}
