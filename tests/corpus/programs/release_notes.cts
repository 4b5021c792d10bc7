const { pmap } = require("allcores");
const semver = require("semver");
const upperFirst = require("lodash/upperFirst");

interface Release {
  from: string;
  commits: string[];
}

const BUMPS: Readonly<Record<string, string>> = Object.freeze({ feat: "minor", fix: "patch" });

function notesFor({ from, commits }: Release): string {
  const parsed = commits.map((commit) => commit.split(": "));
  const bump = parsed.some(([type]) => BUMPS[type] === "minor") ? "minor" : "patch";
  return `${semver.inc(from, bump)}: ${parsed.map(([, text]) => upperFirst(text)).join("; ")}`;
}

pmap(notesFor, [
  { from: "1.0.0", commits: ["fix: a leak", "feat: themes"] },
  { from: "2.3.4", commits: ["fix: a typo"] },
]).then(console.log);
