/** A class for actors to import by themselves. */
const FEE = 1;

export class Account {
  #balance: number;

  constructor(balance: number) {
    this.#balance = balance;
  }

  withdraw(amount: number): number {
    this.#balance -= amount + FEE;
    return this.#balance;
  }
}
