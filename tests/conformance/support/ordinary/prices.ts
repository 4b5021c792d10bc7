/** A helper module with state. */
export const rates = { tax: 1 };
export const withTax = (net: number): number => net * rates.tax;

let serial = 0;
export const nextSerial = (): number => ++serial;

const startedAt = Date.now();
export const age = (now: number): number => now - startedAt;
