import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { fromRecords, toRecords } from "../../runtime/backends/support/shared_pipe.ts";
import { cpuQuota } from "../../runtime/hosts/cpu_quota.ts";
import { trackInherited } from "../../runtime/hosts/inherited.ts";

const quotaWith = (files: Record<string, string>) => cpuQuota((path) => files[path.replace("/sys/fs/cgroup/", "")]);
const version1 = (folder: string, quota: number) => ({
  [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${folder}/cpu.cfs_period_us`]: "100000\n",
});

test("the CPU quota is the lowest of a cgroup v1 group and its ancestors", () => {
  const groups = { "/proc/self/cgroup": "5:cpuset:/other\n4:cpu,cpuacct:/jobs/7\n0::/\n" };
  const tree = { ...groups, ...version1("cpu,cpuacct", -1), ...version1("cpu,cpuacct/other", 100_000) };
  assert.equal(quotaWith(tree), Infinity);
  assert.equal(quotaWith({ ...tree, ...version1("cpu,cpuacct/jobs/7", 250_000) }), 3);
  assert.equal(quotaWith({ ...tree, ...version1("cpu/jobs/7", 800_000), ...version1("cpu/jobs", 200_000) }), 2);
  // A container sees its own group as the root.
  assert.equal(quotaWith({ ...groups, ...version1("cpu", 400_000) }), 4);
});

test("the CPU quota is the lowest of a cgroup v2 group and its ancestors", () => {
  const files = { "/proc/self/cgroup": "0::/a/b\n", "a/b/cpu.max": "max 100000\n", "a/cpu.max": "150000 100000\n" };
  assert.equal(quotaWith(files), 2);
  assert.equal(quotaWith({}), Infinity);
});

test("records and foreign bytes on one pipe come apart, however the pipe cuts them", () => {
  const bytes = fc.uint8Array({ maxLength: 9000, size: "max" });
  const foreign = fc.array(fc.constantFrom(0xff, 0x00, 0x61, 10)).map((list) => Buffer.from([...list, 10]));
  const property = fc.property(
    fc.array(bytes, { maxLength: 3 }),
    foreign,
    fc.integer({ min: 1, max: 5000 }),
    (ours, noise, cut) => {
      const records = ours.flatMap((each) => [...toRecords(each)]);
      const stream = Buffer.concat(records.flatMap((record) => [record, noise]));
      const got: Buffer[][] = [[], []];
      const feed = fromRecords(
        (data) => got[0].push(data),
        (data) => got[1].push(data),
      );
      for (let at = 0; at < stream.length; at += cut) feed(stream.subarray(at, at + cut));
      assert.deepEqual(
        got.map((list) => Buffer.concat(list)),
        [Buffer.concat(ours), Buffer.concat(records.map(() => noise))],
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a burst of calls reads the environment a few times, sees a change at once, and leaves no trace", async () => {
  const before = Object.getOwnPropertyDescriptor(process, "env");
  let reads = 0;
  const readEnv = () => {
    reads++;
    return { ...process.env } as Record<string, string>;
  };
  const inherited = trackInherited(readEnv, () => []);
  const first = inherited();
  for (let i = 0; i < 10_000; i++) assert.equal(inherited(), first);
  assert.ok(reads <= 20, `${reads} reads`);
  process.env.ALLCORES_TEST_STAGE = "changed";
  assert.equal(inherited().env?.ALLCORES_TEST_STAGE, "changed");
  assert.equal(process.env, before?.value);
  while (Object.getOwnPropertyDescriptor(process, "env")?.get) await sleep(5);
  assert.deepEqual(Object.getOwnPropertyDescriptor(process, "env"), before);
});
