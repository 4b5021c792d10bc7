const { checkAll } = require("./check.cjs");

checkAll(["name: api\nversion: 1.2.3", "name: web\nversion: soon", "name: ["]).then(console.log);
