import assert from "node:assert/strict";
import { describe, type TestContext, test } from "node:test";
import { RUNTIMES, type RunOptions, type Runtime, run } from "./programs.ts";
import { screenOf } from "./screen.ts";

function inTerminal(t: TestContext, runtime: Runtime, args: string[], options: RunOptions = {}) {
  const { terminal = { columns: 100, rows: 24 } } = options;
  const program = run(t, runtime, "bars.ts", { ...options, args, terminal });
  const screen = () => screenOf(program.stdout, terminal);
  const shows = (pattern: RegExp) => program.until(() => pattern.test(screen().lines.join("\n")));
  return { program, screen, shows };
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: an escape sequence
const COLOUR = /\x1b\[[\d;]*m/;

for (const runtime of RUNTIMES) {
  describe(`the bar on ${runtime}`, { concurrency: 2 }, () => {
    test("gives each map a line and keeps other output whole", async (t) => {
      const { program, screen, shows } = inTerminal(t, runtime, ["chatter"]);
      await shows(
        /^. known +█+░+ +50% {2}10\/20 {2}[\d.]+\/s {2}ETA \S+ {2}1 failed\n. unknown {2}5 rows {2}[\d.]+ rows\/s/,
      );
      const still = screen().lines[0];
      await program.until(() => screen().lines[0] && screen().lines[0] !== still);
      program.step();
      await shows(/^from log\nfrom error\nhalf a\n. known .*\n. unknown .*$/);
      program.step();
      assert.equal(await program.ended(), 0);

      const { lines } = screen();
      const isBar = (line: string) => /^[✓✗] /.test(line);
      const printed = lines.filter((line) => !isBar(line));
      assert.deepEqual(printed.slice(0, 3), ["from log", "from error", "half a line"]);
      assert.deepEqual(printed.slice(3).sort(), ["after", "task 5", "task 6", "task 7", "task 8", "task 9"]);
      const bars = lines.filter(isBar).sort();
      assert.equal(bars.length, 2);
      assert.match(bars[0], /^✓ unknown .*100% {2}10\/10 rows .* in \S+$/);
      assert.match(bars[1], /^✗ known +█+ {2}100% {2}20\/20 .* 1 failed$/);
      assert.match(program.stdout, COLOUR);
    });

    test("fits a narrow terminal, honours NO_COLOR and prints a name as text", async (t) => {
      const options = { terminal: { columns: 40, rows: 24 }, env: { NO_COLOR: "1" } };
      const { program, screen, shows } = inTerminal(t, runtime, ["halfway", `\x1b[2J${"long ".repeat(20)}`], options);
      await shows(/^. \\x1b\[2Jl.*… +1,000\/2,000 {2}1 failed$/);
      program.step();
      assert.equal(await program.ended(), 0);
      assert.equal(screen().lines.length, 1);
      assert.doesNotMatch(program.stdout, COLOUR);
    });

    test("leaves the terminal in order after Ctrl-C", async (t) => {
      const { program, screen, shows } = inTerminal(t, runtime, ["halfway", "work"]);
      await shows(/50%/);
      program.child.stdin.write("\x03");
      assert.equal(await program.ended(), 130);
      assert.deepEqual(screen().cursor, { row: 1, column: 0, visible: true });
      assert.ok(screen().wraps);
    });

    test("leaves the terminal in order after an uncaught error", async (t) => {
      const { program, screen, shows } = inTerminal(t, runtime, ["crash"]);
      await shows(/50%/);
      program.step();
      assert.equal(await program.ended(), 1);
      const { lines, cursor, wraps } = screen();
      assert.ok(cursor.visible && wraps);
      assert.match(lines.join("\n"), /error:.* the program broke$/im);
    });

    test("through a pipe prints plain lines, now and then and at the end", async (t) => {
      const program = run(t, runtime, "bars.ts", { args: ["halfway", "work"] });
      await program.until(() => /^work: 1,000\/2,000 \(50%\), \S+\/s, ETA \S+, 1 failed\n/m.test(program.stderr));
      program.step();
      assert.equal(await program.ended(), 0);
      assert.match(program.stderr, /^(work: [ -~]+\n){1,4}work: 2,000\/2,000 \(100%\), \S+\/s, in \S+, 1 failed\n$/);
      assert.equal(program.stdout, "");
    });

    test("writes its last line before the map settles", async (t) => {
      const { program, screen } = inTerminal(t, runtime, ["exitAtOnce"]);
      assert.equal(await program.ended(), 0);
      assert.match(screen().lines.join("\n"), /^.*quick.*3\/3.*$/);
    });

    test("a closed pipe does not fail the map", async (t) => {
      const program = run(t, runtime, "bars.ts", { args: ["halfway", "work"] });
      program.child.stderr.destroy();
      program.step();
      assert.equal(await program.ended(), 0);
    });
  });
}

test("more maps than rows are summed up, and each still gets its last line", async (t) => {
  const { program, screen, shows } = inTerminal(t, "node", ["many"], { terminal: { columns: 80, rows: 8 } });
  await shows(/^(. map \d .*\n){5} {2}and 7 more$/);
  program.step();
  assert.equal(await program.ended(), 0);
  assert.deepEqual(
    screen().lines.map((line) => line[0]),
    Array(12).fill("✓"),
  );
});

test("a dumb terminal gets plain lines", async (t) => {
  const { program } = inTerminal(t, "node", ["halfway", "work"], { env: { TERM: "dumb" } });
  program.step();
  assert.equal(await program.ended(), 0);
  assert.match(program.stdout, /^(work: [ -~]+\r\n)+$/);
});
