import { pmap } from "allcores";
import { parseLine } from "./lib/index.mjs";

const lines = ["2024-03-01T10:00:00Z GET /a?x=1 200 15ms", "2024-03-01T10:00:02Z POST /b 503 1.2s", "garbage"];
console.log(await pmap(parseLine, lines));
