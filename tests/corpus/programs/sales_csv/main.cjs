const fs = require("fs");
const path = require("path");
const Papa = require("papaparse");
const { pmap } = require("allcores");

function totalOf(name) {
  const text = fs.readFileSync(path.join(__dirname, "data", name), "utf8");
  const { data } = Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true });
  return [name, data.reduce((sum, row) => sum + row.units * row.price, 0)];
}

const files = fs.readdirSync(path.join(__dirname, "data")).sort();
pmap(totalOf, files).then((totals) => console.log(Object.fromEntries(totals)));
