import { Flag, type Packet } from "../codec/packet.ts";
import { SMALLEST_BUFFER } from "../codec/word_pool.ts";
import { Slot } from "./mailbox.ts";
import type { FromWorker, ToWorker } from "./messages.ts";

/** Below this, copying a buffer is cheaper than moving it. */
const FEWEST_BYTES_TO_MOVE = 16_384;
const COUNT_MASK = 0x3fffffff;

type Message = ToWorker | FromWorker;
export type Post<M> = (messages: M[], transfer: ArrayBuffer[]) => void;

/** One end of the link between a caller and a worker. It gathers messages, and sends them in order by post or mailbox. */
export class Channel<Out extends Message, In extends Message> {
  readonly #post: Post<Out>;
  readonly #onRelease: (() => void) | undefined;
  #outbox: Out[] = [];
  #isReadingBlobs = false;
  #sent = 0;
  #received = 0;
  #outSlot: Slot | undefined;
  #inSlot: Slot | undefined;

  /** `onRelease` is called when `isHolding` ends. */
  constructor(post: Post<Out>, onRelease?: () => void) {
    this.#post = post;
    this.#onRelease = onRelease;
  }

  useMailbox(memory: SharedArrayBuffer, side: "caller" | "worker"): void {
    this.#outSlot = new Slot(memory, side === "caller" ? 0 : 1);
    this.#inSlot = new Slot(memory, side === "caller" ? 1 : 0);
  }

  /** Whether messages are held up until the event loop turns. */
  get isHolding(): boolean {
    return this.#isReadingBlobs;
  }

  get hasMailbox(): boolean {
    return this.#inSlot !== undefined;
  }

  add(message: Out): void {
    this.#outbox.push(message);
  }

  send(message: Out): void {
    this.add(message);
    this.flush();
  }

  flush(): void {
    const messages = this.#outbox;
    if (messages.length === 0 || this.#isReadingBlobs) return;
    if (messages.length === 1 && this.#outSlot?.offer(messages[0], this.#sent)) {
      messages.pop();
      return;
    }
    const transfer: ArrayBuffer[] = [];
    for (const message of messages) {
      const { packet } = message as { packet?: Packet };
      if (packet === undefined) continue;
      if (packet.flags & Flag.blobs) {
        void this.#readBlobs(packet);
        return;
      }
      listMovable(packet, transfer);
    }
    this.#outbox = [];
    this.#sent = (this.#sent + 1) & COUNT_MASK;
    this.#post(messages, transfer);
  }

  /** To be called for every list of messages that arrives the plain way. */
  noteArrival(): void {
    this.#received = (this.#received + 1) & COUNT_MASK;
  }

  /** Invites the next message into the mailbox. `awaitMail` must follow before the event loop turns. */
  expectMail(): void {
    if (this.#inSlot?.isOpen === false) this.#inSlot.open(this.#received);
  }

  awaitMail(ms: number): In | undefined {
    return this.#inSlot?.isOpen ? (this.#inSlot.take(ms) as In | undefined) : undefined;
  }

  /** A Blob gives its bytes only asynchronously, so the whole outbox waits for them. A failure travels as its text. */
  async #readBlobs(packet: Packet): Promise<void> {
    this.#isReadingBlobs = true;
    const read = (extra: unknown): unknown => (extra instanceof Blob ? extra.arrayBuffer().catch(String) : extra);
    packet.extras = await Promise.all(packet.extras.map(read));
    packet.flags &= ~Flag.blobs;
    this.#isReadingBlobs = false;
    this.flush();
    if (!this.#isReadingBlobs) this.#onRelease?.();
  }
}

function listMovable({ words, extras, flags }: Packet, transfer: ArrayBuffer[]): void {
  if (words.length >= SMALLEST_BUFFER) transfer.push((words as Float64Array).buffer as ArrayBuffer);
  if (!(flags & Flag.movable)) return;
  for (const extra of extras) {
    if (extra instanceof ArrayBuffer && extra.byteLength >= FEWEST_BYTES_TO_MOVE) transfer.push(extra);
  }
}
