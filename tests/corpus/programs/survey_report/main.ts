import { pmap } from "allcores";
import * as report from "./report.ts";

const answers = [
  [9, 10, 4, 8],
  [2, 7, 9],
];
console.log(await pmap(report.summarize, answers));
console.log(await pmap((scores) => scores.filter((score) => score >= report.PROMOTER).length, answers));
