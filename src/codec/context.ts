/** What the two sides of one function agree on, beyond plain values. */
export interface CodecContext {
  /** Whether the two sides share an address space. */
  sharedMemory: boolean;
  /** The prototypes of the classes in scope, in the same order on both sides, with gaps for other functions. */
  prototypes: readonly (object | undefined)[];
  /** Only while a scope is written: the number under which a function or module travels, if this value is one.
   * A scope goes to many workers, so nothing in it is moved. */
  refer?(value: object): number | undefined;
  /** Why an instance of a class that is not in `prototypes` must not travel as a plain object, if it must not. */
  classProblem?(prototype: object): string | undefined;
  /** Only while a scope is read: the function or module with this number. */
  resolve?(reference: number): unknown;
}

export function plainContext(sharedMemory: boolean): CodecContext {
  return { sharedMemory, prototypes: [] };
}
