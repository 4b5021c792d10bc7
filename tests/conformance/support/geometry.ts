/** A module for workers to import by themselves. */
const SIDES = 4;

export const perimeter = (side: number): number => side * SIDES;
export const units = { name: "cm", double: (x: number): number => x * 2 };
export default function area(side: number): number {
  return side ** 2;
}
