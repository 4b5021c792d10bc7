import process from "node:process";

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

/** The names that a comma list picks; all of them without a list. "skewed" also picks "skewed-last", if it is no name itself. */
export function choose<T extends string>(flag: string, list: string | undefined, names: readonly T[]): T[] {
  if (list === undefined || list === "all") return [...names];
  const picked = list.split(",").flatMap((word) => {
    const exact = names.filter((name) => name === word);
    const matches = exact.length > 0 ? exact : names.filter((name) => name.startsWith(`${word}-`));
    return matches.length > 0 ? matches : refuse(`Cannot use "${word}" for --${flag}: choose from ${names.join(", ")}`);
  });
  return names.filter((name) => picked.includes(name));
}

export function count(flag: string, text: string, least = 1): number {
  const value = Number(text);
  if (Number.isInteger(value) && value >= least) return value;
  return refuse(`Cannot use "${text}" for --${flag}: it must be a whole number, ${least} or more`);
}
