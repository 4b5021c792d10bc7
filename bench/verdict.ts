export interface Finding {
  measured: string;
  met: boolean;
}

export interface Verdict extends Finding {
  target: string;
}

/** Three significant digits, or a whole number from 100 up. */
export function figure(value: number): string {
  return value >= 99.95
    ? Math.round(value).toLocaleString("en-US")
    : value >= 1
      ? value.toPrecision(3)
      : value.toFixed(value < 0.1 ? 3 : 2);
}
