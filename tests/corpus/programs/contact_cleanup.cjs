const { pmap } = require("allcores");
const validator = require("validator");

const cleaners = {
  email: (value) => validator.normalizeEmail(value),
  name: (value) => validator.escape(validator.trim(value)),
  age(value) {
    return validator.toInt(value);
  },
};

const clean = (contact) =>
  Object.fromEntries(Object.entries(contact).map(([field, value]) => [field, cleaners[field](value)]));

pmap(clean, [
  { email: "Ada@Example.com", name: " <Ada> ", age: "36" },
  { email: "alan@example.com", name: "Alan", age: "41" },
]).then(console.log);
