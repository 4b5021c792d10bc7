import Decimal from "decimal.js";

export class Order {
  id: string;
  prices: number[];

  constructor(id: string, prices: number[]) {
    this.id = id;
    this.prices = prices;
  }

  get total(): string {
    return Decimal.sum(...this.prices).toFixed(2);
  }
}
