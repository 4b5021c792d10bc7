"use strict";

const bcrypt = require("bcryptjs");
const { pmap } = require("allcores");

const SALT_ROUNDS = 4;

async function hashUser(user) {
  return { name: user.name, hash: await bcrypt.hash(user.password, SALT_ROUNDS) };
}

async function run() {
  const users = [
    { name: "ada", password: "engine" },
    { name: "alan", password: "tape" },
  ];
  const hashed = await pmap(hashUser, users);
  console.log(hashed.map(({ name, hash }, i) => [name, bcrypt.compareSync(users[i].password, hash)]));
}

if (require.main === module) run();
module.exports = { hashUser };
