import assert from "node:assert/strict";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { findNode } from "../../scripts/find_node.mjs";

const fakeNodeIn = (folder) =>
  `/bin/mkdir -p ${folder}; printf '#!/bin/sh\\necho v24.0.0' >${folder}/node; /bin/chmod +x ${folder}/node`;
const MICROMAMBA = `[ "$1" = --version ] && echo 2.0 && exit; echo "$@" >>"$0.log"; ${fakeNodeIn('"$5"/bin')}`;
const NPM = `echo "$@" >>"$0.log"; ${fakeNodeIn("node_modules/node/bin")}`;

/** A machine whose PATH has these shell scripts and nothing else. */
function machineWith(t, programs) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "allcores-node-")));
  const [bin, cache, path] = [join(folder, "bin"), join(folder, "cache"), process.env.PATH];
  mkdirSync(bin);
  for (const [name, script] of Object.entries(programs))
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}`, { mode: 0o755 });
  process.env.PATH = bin;
  t.mock.method(console, "error", () => {});
  t.after(() => {
    process.env.PATH = path;
    rmSync(folder, { recursive: true });
  });
  const logOf = (name) => join(bin, `${name}.log`);
  return { bin, cache, callsTo: (name) => (existsSync(logOf(name)) ? readFileSync(logOf(name), "utf8") : "") };
}

test("the Node on PATH is used when it is the right one", (t) => {
  const { bin, cache, callsTo } = machineWith(t, { node: "echo v24.1.0", micromamba: MICROMAMBA });
  assert.equal(findNode(24, cache), join(bin, "node"));
  assert.equal(callsTo("micromamba"), "");
});

test("a missing Node comes from conda-forge alone, once", (t) => {
  const { cache, callsTo } = machineWith(t, { node: "echo v20.1.0", micromamba: MICROMAMBA, npm: NPM });
  for (const _ of [1, 2]) assert.equal(findNode(24, cache), join(cache, "node-24/bin/node"));
  assert.match(callsTo("micromamba"), /^create .* --override-channels --channel conda-forge nodejs=24\n$/);
  assert.equal(callsTo("npm"), "");
});

test("npm's copy of Node is used only where there is no conda tool", (t) => {
  const { cache } = machineWith(t, { npm: NPM });
  assert.equal(findNode(24, cache), join(cache, "node-24/node_modules/node/bin/node"));
});

test("a failed install of Node is an error that names the fix", (t) => {
  const { cache, callsTo } = machineWith(t, { micromamba: '[ "$1" = --version ] && echo 2.0', npm: NPM });
  assert.throws(() => findNode(24, cache), /Cannot install Node 24\. Put one anywhere on PATH/);
  assert.equal(callsTo("npm"), "");
});
