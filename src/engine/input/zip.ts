/** Iterators of tuples that end with their shortest input, and then close the others. */

export type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

const END = { done: true, value: undefined } as const;

export function zipSync(iterators: Iterator<unknown>[]): Iterator<unknown[]> {
  const open = new Set(iterators);
  const close = (): typeof END => {
    const errors: unknown[] = [];
    for (const iterator of open) {
      open.delete(iterator);
      try {
        iterator.return?.();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
    return END;
  };
  return {
    next() {
      const value: unknown[] = [];
      for (const iterator of iterators) {
        let step: IteratorResult<unknown>;
        try {
          step = iterator.next();
        } catch (error) {
          open.delete(iterator);
          try {
            close();
          } catch {
            // The error that ended the input is the one to tell.
          }
          throw error;
        }
        if (step.done) {
          open.delete(iterator);
          return close();
        }
        value.push(step.value);
      }
      return { done: false, value };
    },
    return: close,
  };
}

export function zipAsync(iterators: AnyIterator[]): AsyncIterator<unknown[]> {
  const open = new Set(iterators);
  const close = async (): Promise<typeof END> => {
    const closing = Array.from(open, async (iterator) => await iterator.return?.());
    open.clear();
    await Promise.all(closing);
    return END;
  };
  return {
    async next() {
      const value: unknown[] = [];
      for (const iterator of iterators) {
        if (open.size === 0) return END;
        let step: IteratorResult<unknown>;
        try {
          step = await iterator.next();
        } catch (error) {
          open.delete(iterator);
          await close().catch(() => {});
          throw error;
        }
        if (step.done) {
          open.delete(iterator);
          return close();
        }
        value.push(step.value);
      }
      return { done: false, value };
    },
    return: close,
  };
}
