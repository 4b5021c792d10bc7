const semver = require("semver");

module.exports = { isVersion: (text) => semver.valid(text) !== null };
