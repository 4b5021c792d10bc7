/** Where a runtime has no `Symbol.asyncDispose`, transpilers look for this one. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
