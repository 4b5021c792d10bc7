/** Messages over a worker's port, which others use too: `node --watch` posts on it, and so may a task or its packages. */
import { fromPosted, toPosted } from "../../../src/protocol/posted.ts";

/** The last element of every list that we post. */
const MARK = "allcores messages";

export function toPort(messages: readonly object[]): unknown[] {
  const posted: unknown[] = toPosted(messages);
  posted.push(MARK);
  return posted;
}

/** Gives a listener that calls `deliver` with our own messages and ignores all others. */
export function fromPort<M>(deliver: (messages: M[]) => void): (data: unknown) => void {
  return (data) => {
    if (!Array.isArray(data) || data.at(-1) !== MARK) return;
    // Without its mark, the list is ignored if a later listener posts it back.
    data.pop();
    deliver(fromPosted(data));
  };
}
