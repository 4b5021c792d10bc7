export { default as parseLine } from "./parse_line.mjs";
export * from "./status.mjs";
