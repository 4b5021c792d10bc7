/** A map that forgets its least recently used entry once it is full. */
export class BoundedCache<K, V> {
  readonly #entries = new Map<K, V>();
  readonly #limit: number;
  readonly #onEvict: ((key: K) => void) | undefined;
  #newest: K | undefined;

  constructor(limit: number, onEvict?: (key: K) => void) {
    this.#limit = limit;
    this.#onEvict = onEvict;
  }

  get(key: K): V | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined && key !== this.#newest) this.set(key, value);
    return value;
  }

  set(key: K, value: V): V {
    this.#entries.delete(key);
    this.#entries.set(key, value);
    this.#newest = key;
    if (this.#entries.size > this.#limit) {
      const [oldest] = this.#entries.keys();
      this.#entries.delete(oldest);
      this.#onEvict?.(oldest);
    }
    return value;
  }

  delete(key: K): boolean {
    return this.#entries.delete(key);
  }
}
