/**
 * fixtures/format_1.json is what a client and a worker of the first release left in Redis for one map. Once released
 * it is never recorded again: while a release says that it speaks format 1, it must open these and answer alike.
 */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Queue } from "bullmq";
import { Envelopes, Rejection } from "../../src/cluster/envelope.ts";
import { Keys, Place } from "../../src/cluster/names.ts";
import type { Presence, Report } from "../../src/cluster/protocol.ts";
import { plainContext } from "../../src/codec/context.ts";
import { Thrown } from "../../src/codec/packet.ts";
import { unpack } from "../../src/codec/reader.ts";
import { QUEUE, Rig } from "./support/rig.ts";

interface Fixture {
  secret: string;
  session: string;
  keys: { bullQueue: string; session: string; inbox: string };
  presence: string;
  job: { id: string; data: string };
  fields: Record<string, string>;
  reports: string[];
}

const fixture: Fixture = JSON.parse(readFileSync(new URL("fixtures/format_1.json", import.meta.url), "utf8"));
const envelopes = new Envelopes(fixture.secret, QUEUE);
const bytes = (base64: string) => Buffer.from(base64, "base64");

function opened<T extends object[]>(place: string, envelope: Uint8Array): T {
  const contents = envelopes.open<T>(place, envelope);
  assert.ok(!(contents instanceof Rejection), String(contents));
  return contents;
}

function assertResults(reports: Uint8Array[]): void {
  const [first, second] = reports.flatMap((envelope) => {
    const [, ...messages] = opened<Report>(Place.inbox(fixture.session), envelope);
    return messages.flatMap((each) =>
      each.kind === "done" ? Array.from(unpack(each.packet, plainContext(false))) : [],
    );
  });
  const item = [1.5, "é\ud800", 2n ** 70n, new Date(0), new Map([["k", new Set([null])]]), new Uint8Array(200).fill(9)];
  assert.deepEqual(first, { item, offset: 7, arg: "arg", shared: "shared", state: "state" });
  assert.ok(second instanceof Thrown && second.error instanceof RangeError);
  assert.equal(second.error.message, "empty");
}

test("a stored worker's announcement and results still open", () => {
  const keys = new Keys(QUEUE, envelopes.fingerprint);
  const { session } = fixture;
  assert.deepEqual(
    { bullQueue: keys.bullQueue, session: keys.session(session), inbox: keys.inbox(session) },
    fixture.keys,
  );
  assert.equal(opened<[Presence]>(Place.presence, bytes(fixture.presence))[0].cores, 1);
  assertResults(fixture.reports.map(bytes));
});

test("a stored client's job still runs", async (t) => {
  const rig = await Rig.start(t);
  for (const [field, envelope] of Object.entries(fixture.fields)) {
    await rig.redis.hset(fixture.keys.session, field, bytes(envelope));
  }
  const queue = new Queue(fixture.keys.bullQueue, { connection: rig.redis, prefix: `allcores:${QUEUE}` });
  await queue.add("chunk", fixture.job.data, { jobId: fixture.job.id });
  await queue.close();
  await rig.worker({ env: { ALLCORES_SECRET: fixture.secret } });
  const reports: Uint8Array[] = [];
  do reports.push((await rig.redis.blpopBuffer(fixture.keys.inbox, 60))?.[1] ?? assert.fail("No report came"));
  while (!opened<Report>(Place.inbox(fixture.session), reports[reports.length - 1])[0].ending);
  assertResults(reports);
});

test("no byte of an envelope can change, and it opens nowhere else", () => {
  const place = Place.ticket(fixture.job.id);
  const ticket = bytes(fixture.job.data);
  assert.deepEqual(opened(place, ticket), [{ session: fixture.session, job: 1 }]);
  for (let at = 0; at < ticket.length; at++) {
    const changed = ticket.map((byte, i) => (i === at ? byte ^ 1 : byte));
    assert.ok(envelopes.open(place, changed) instanceof Rejection);
    assert.ok(envelopes.open(place, ticket.subarray(0, at)) instanceof Rejection);
  }
  assert.ok(envelopes.open(Place.ticket("another"), ticket) instanceof Rejection);
  assert.ok(new Envelopes(fixture.secret, "another").open(place, ticket) instanceof Rejection);
});

test("what Redis cannot hold is refused before it is sent", () => {
  const packet = { count: 1, words: [0], text: "", shapes: [], flags: 0, extras: [new ArrayBuffer(2 ** 29)] };
  assert.throws(() => envelopes.seal("anywhere", [{ packet }]), /Cannot send 513 MiB through Redis/);
});
