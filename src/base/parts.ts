/** Where a part begins when `length` items are cut into near-equal parts, the longer ones first. */
export function startOfPart(part: number, parts: number, length: number): number {
  return part * Math.floor(length / parts) + Math.min(part, length % parts);
}
