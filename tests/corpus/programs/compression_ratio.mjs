import { pmap } from "allcores";
import { deflate, inflate } from "pako";

async function main() {
  const texts = ["a".repeat(5000), "the quick brown fox ".repeat(40)];
  const packed = await pmap((text) => deflate(text, { level: 9 }), texts);
  const sizes = await pmap((bytes) => [bytes.length, inflate(bytes).length], packed);
  console.log(sizes);
}

await main();
