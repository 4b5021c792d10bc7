const { pmap } = require("allcores");
const pluralize = require("pluralize");

pluralize.addIrregularRule("cactus", "cactuses");

pmap(
  ([thing, count]) => pluralize(thing, count, true),
  [
    ["cactus", 2],
    ["box", 3],
    ["fern", 1],
  ],
).then(console.log);
