import ms from "ms";
import { kindOf } from "./status.mjs";

const LINE = /^(?<at>\S+) (?<method>[A-Z]+) (?<url>\S+) (?<status>\d+) (?<took>\S+)$/;

export default function parseLine(line) {
  const fields = line.match(LINE)?.groups;
  if (!fields) return null;
  return { at: new Date(fields.at), path: fields.url.split("?")[0], kind: kindOf(fields.status), ms: ms(fields.took) };
}
