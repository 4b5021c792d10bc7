import { pmap } from "allcores";
import Decimal from "decimal.js";

Decimal.set({ precision: 6, rounding: Decimal.ROUND_DOWN });

const share = (people) => new Decimal(200).div(people).toString();
console.log(await pmap(share, [3, 7, 9]));
