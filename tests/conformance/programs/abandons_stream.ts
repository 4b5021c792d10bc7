import { stream } from "../../../mod.ts";

function* naturals() {
  for (let n = 1; ; n++) yield n;
}

stream(naturals);
const begun = stream(naturals)[Symbol.asyncIterator]();
console.log((await begun.next()).value);

const slow = stream(async function* () {
  for (const word of ["slow", "values"]) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    yield word;
  }
});
for await (const word of slow) console.log(word);
