import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { LIBRARY, only, type Program, RUNTIMES, scratchFolder, start } from "./support/run.ts";

/** A watcher may not be listening yet when the program has printed, so the file is saved until it reacts. */
async function saveUntil(program: Program, file: string, text: string, pattern: RegExp): Promise<RegExpExecArray> {
  writeFileSync(file, text);
  let delay = 2000;
  const again = (): void => {
    writeFileSync(file, text);
    delay *= 2;
    timer = setTimeout(again, delay);
  };
  let timer = setTimeout(again, delay);
  return program.until(pattern).finally(() => clearTimeout(timer));
}

async function stop({ child, ending }: Program): Promise<void> {
  child.kill();
  await ending;
}

for (const { title, command } of RUNTIMES) {
  test(`${title}: under --watch, tasks can import, before and after a restart`, async (context) => {
    const cwd = scratchFolder(context);
    const source = (factor: number) => `
      import { Pool } from ${JSON.stringify(LIBRARY)};
      const results = [];
      for (const backend of ["thread", "process"]) {
        const pool = new Pool({ workers: 1, backend });
        results.push(await pool.postpone(async () => (await import("./base.mjs")).base * ${factor}));
        await pool.close();
      }
      console.log("run ${factor}:", String(results));`;
    writeFileSync(join(cwd, "package.json"), "{}");
    writeFileSync(join(cwd, "base.mjs"), "export const base = 7;");
    writeFileSync(join(cwd, "main.mjs"), source(1));
    const program = start([...command, "--watch", "main.mjs"], { cwd });
    try {
      assert.equal((await program.until(/run 1: (.*)\n|Failed running/))[1], "7,7", program.output.stderr);
      assert.equal((await saveUntil(program, join(cwd, "main.mjs"), source(2), /run 2: (.*)\n/))[1], "14,14");
    } finally {
      await stop(program);
    }
  });
}

for (const { title, command } of only("bun")) {
  test(`${title}: under --hot, a reload closes the old default pool and runs the new code`, async (context) => {
    const cwd = scratchFolder(context);
    const source = (save: number) => `
      import { defaultPool, pmap } from ${JSON.stringify(LIBRARY)};
      const [result] = await pmap((x) => x + ${save}, [10]);
      const old = await globalThis.oldPool?.postpone(() => "open").catch((error) => error.name);
      globalThis.oldPool = defaultPool();
      console.log("save ${save}:", String(result), String(old));`;
    writeFileSync(join(cwd, "main.mjs"), source(0));
    const program = start([...command, "--hot", "--no-clear-screen", "main.mjs"], { cwd });
    try {
      await program.until(/save 0: 10/);
      for (const save of [1, 2]) {
        const [, seen] = await saveUntil(
          program,
          join(cwd, "main.mjs"),
          source(save),
          new RegExp(`save ${save}: (.*)\n`),
        );
        assert.equal(seen, `${10 + save} PoolClosedError`);
      }
    } finally {
      await stop(program);
    }
  });
}
