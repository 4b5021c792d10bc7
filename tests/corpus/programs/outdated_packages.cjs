const { pmap } = require("allcores");
const { maxSatisfying, major, rsort } = require("semver");

const packages = [
  { name: "left", range: "^1.2.0", versions: ["1.1.0", "1.4.2", "2.0.0"] },
  { name: "right", range: "~0.3.1", versions: ["0.3.0", "0.3.9"] },
];

pmap(({ name, range, versions }) => {
  const wanted = maxSatisfying(versions, range);
  const [latest] = rsort([...versions]);
  return { name, wanted, latest, isBreaking: major(latest) > major(wanted) };
}, packages).then(console.log);
