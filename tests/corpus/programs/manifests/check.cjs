const { pmap } = require("allcores");
const yaml = require("js-yaml");
const utils = require("./utils.cjs");

class ManifestError extends Error {
  name = "ManifestError";
}

function check(text) {
  try {
    const manifest = yaml.load(text);
    if (!utils.isVersion(manifest.version)) throw new ManifestError(`${manifest.name} has no version`);
    return "ok";
  } catch (error) {
    return error instanceof ManifestError ? error.message : "not YAML";
  }
}

exports.checkAll = async (texts) => await pmap(check, texts);
