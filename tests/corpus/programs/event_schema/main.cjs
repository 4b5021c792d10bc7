const { pmap } = require("allcores");
const Ajv = require("ajv");
const schema = require("./schema.json");

const ajv = new Ajv({ allErrors: true });
const validate = ajv.compile(schema);

const problemsOf = (event) => (validate(event) ? [] : validate.errors.map((error) => error.message));

pmap(problemsOf, [{ type: "click", at: 1 }, { type: "fly" }]).then(console.log);
