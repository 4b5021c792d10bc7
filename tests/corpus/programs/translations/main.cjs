const { pmap } = require("allcores");
const template = require("lodash/template");
const messages = require("./messages.json");

const greet = (user) => template(messages[user.language] ?? messages.en)(user);

pmap(greet, [
  { name: "Ada", language: "fr" },
  { name: "Alan", language: "xx" },
]).then(console.log);
