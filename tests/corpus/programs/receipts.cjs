const { pmap } = require("allcores");
const Handlebars = require("handlebars");

Handlebars.registerHelper("money", (cents) => `$${(cents / 100).toFixed(2)}`);
const receipt = Handlebars.compile("{{name}} paid {{money cents}}");

const payments = [
  { name: "Ada", cents: 1250 },
  { name: "Alan", cents: 99 },
];
pmap((payment) => receipt(payment), payments).then(console.log);
