import { pmap } from "allcores";
import Mustache from "mustache";

const SIGNATURE = "The team";
const TEMPLATE = `Hello {{name}},
{{#items}}
 * {{.}}
{{/items}}
${SIGNATURE}`;

const people = [
  { name: "Ada <3", items: ["a loom", "cards"] },
  { name: "Alan", items: [] },
];
for await (const mail of pmap((person) => Mustache.render(TEMPLATE, person), people)) console.log(mail);
