import { preview } from "../base/preview.ts";

/** What each option must be, in words and as a test. */
export type FieldRules<T> = Record<keyof T, [wanted: string, fits: (value: unknown) => boolean]>;

export const A_STRING: [string, (value: unknown) => boolean] = ["a string", (value) => typeof value === "string"];

/** Throws a TypeError for an unknown option or a bad value. These sets are small, so the error lists them whole. */
export function checkFields<T extends object>(action: string, options: T, rules: FieldRules<T>): void {
  const known = Object.keys(rules).join(", ");
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`Cannot ${action} as its options must be { ${known} }: current value is ${preview([options])}`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, key)) {
      throw new TypeError(`Cannot ${action} as ${preview([key])} is not one of its options: use ${known}`);
    }
    const [wanted, fits] = rules[key as keyof T];
    if (value !== undefined && !fits(value)) {
      throw new TypeError(`Cannot ${action} as ${key} must be ${wanted}: current value is ${preview([value])}`);
    }
  }
}
