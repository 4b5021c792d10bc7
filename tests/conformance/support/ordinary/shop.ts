/** An ordinary helper module. */
import { basename } from "node:path";

const PREFIX = "/shop";
const slashes = new RegExp(["/", "+"].join(""), "g");

export const settings = { discount: 0 };
export const NOT_FOUND = { name: "nothing" };

export class Item {
  price: number;
  constructor(price: number) {
    this.price = price;
  }
  get gross(): number {
    return this.price * 2;
  }
}

export const pathOf = (file: string): string => `${PREFIX}//${basename(file)}`.replace(slashes, "/");
export const lookUp = (_key: string): object => NOT_FOUND;
export const makeItem = (price: number): Item => new Item(price);
export const isItem = (value: unknown): boolean => value instanceof Item;
