import { pmap } from "allcores";
import { nanoid } from "nanoid";

const batchId = nanoid();

const stamp = (row) => ({ ...row, batchId });

const stamped = await pmap(stamp, [{ n: 1 }, { n: 2 }, { n: 3 }]);
console.log(stamped.map((row) => [row.n, row.batchId === batchId]));
