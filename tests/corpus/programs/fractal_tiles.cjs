const { createHash } = require("node:crypto");
const { PNG } = require("pngjs");
const { pmap } = require("allcores");

const SIZE = 16,
  MAX_STEPS = 50;

class Complex {
  constructor(re, im) {
    this.re = re;
    this.im = im;
  }
  squarePlus(c) {
    return new Complex(this.re ** 2 - this.im ** 2 + c.re, 2 * this.re * this.im + c.im);
  }
  get size() {
    return Math.hypot(this.re, this.im);
  }
}

function stepsToEscape(c) {
  let steps = 0;
  for (let z = new Complex(0, 0); z.size < 2 && steps < MAX_STEPS; steps++) z = z.squarePlus(c);
  return steps;
}

function drawTile([left, top]) {
  const png = new PNG({ width: SIZE, height: SIZE });
  for (let i = 0; i < SIZE * SIZE; i++) {
    const shade = stepsToEscape(new Complex(left + (i % SIZE) / SIZE, top + Math.floor(i / SIZE) / SIZE)) * 5;
    png.data.fill(shade, i * 4, i * 4 + 4);
  }
  return createHash("md5").update(PNG.sync.write(png)).digest("hex");
}

pmap(drawTile, [
  [-2, -1],
  [-1, -1],
  [0, 0],
]).then(console.log);
