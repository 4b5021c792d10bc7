import assert from "node:assert/strict";
import { test } from "node:test";
import { Slot } from "../../src/protocol/mailbox.ts";

const packet = { count: 1, words: [1, 2], text: "é\ud83d", shapes: [["a"]], extras: [], flags: 1 };
const done = { kind: "done", chunk: 4, offset: 0, ms: 0.5, packet };
const timing = { stride: 1, budgetMs: 5, timeout: 0 };
const run = { kind: "run", chunk: 4, routine: 2, start: 9, cell: -1, ...timing, attempt: 1, flags: 8, packet };

function openSlot() {
  const memory = Slot.createMemory();
  const [sender, receiver] = [new Slot(memory, 0), new Slot(memory, 0)];
  receiver.open(0);
  return { sender, receiver };
}

test("a message arrives whole, or is declined if it has a field that the slot cannot hold", () => {
  for (const message of [run, done]) {
    const { sender, receiver } = openSlot();
    assert.equal(sender.offer({ ...message, priority: 3 }, 0), false);
    assert.equal(sender.offer({ ...message, anyNewField: 0 }, 0), false);
    assert.equal(sender.offer({ ...message, priority: undefined }, 0), true);
    assert.deepEqual(receiver.take(0), message);
  }
});

test("a receiver gives up on a sender that stops in mid-write, and the sender learns that it must send again", () => {
  for (const reopens of [false, true]) {
    const { sender, receiver } = openSlot();
    let taken: unknown = "not asked";
    // The second word is read only while the slot is being written.
    const words = Object.defineProperty([1], 1, {
      get() {
        taken = receiver.take(0);
        if (reopens) receiver.open(0);
        return 2;
      },
    });
    assert.equal(sender.offer({ ...done, packet: { ...packet, words } }, 0), false);
    assert.equal(taken, undefined);
    if (reopens) assert.equal(receiver.take(0), undefined);

    receiver.open(1);
    assert.equal(sender.offer(done, 1), true);
    assert.deepEqual(receiver.take(0), done);
  }
});
