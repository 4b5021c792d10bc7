import { pmap } from "allcores";
import { parse } from "csv-parse/sync";
import * as stats from "simple-statistics";

interface Reading {
  sensor: string;
  value: number;
}

const CSV_OPTIONS = { columns: true, cast: true, trim: true };

const describe = (batch: string): Record<string, number> => {
  const values = (parse(batch, CSV_OPTIONS) as Reading[]).map((reading) => reading.value);
  return { median: stats.median(values), spread: stats.standardDeviation(values) };
};

console.log(await pmap(describe, ["sensor,value\na, 1\nb, 4\nc, 7", "sensor,value\na,10\nb,10"]));
