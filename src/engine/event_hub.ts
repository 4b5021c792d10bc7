import type { Listener, SchedulerEvent } from "../base/events.ts";

/** Passes a pool's events to its monitors. Check `isWatched` before building an event. */
export class EventHub {
  isWatched = false;
  wantsTimings = false;
  #listeners: Listener[] = [];

  /** The function returned removes the listener. */
  add(listener: Listener): () => void {
    this.#set([...this.#listeners, listener]);
    return () => this.#set(this.#listeners.filter((other) => other !== listener));
  }

  emit(event: SchedulerEvent): void {
    for (const listener of this.#listeners) listener.on(event);
  }

  #set(listeners: Listener[]): void {
    this.#listeners = listeners;
    this.isWatched = listeners.length > 0;
    this.wantsTimings = listeners.some(({ wantsTimings }) => wantsTimings);
  }
}
