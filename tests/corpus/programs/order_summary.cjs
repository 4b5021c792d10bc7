const { pmap } = require("allcores");
const _ = require("lodash");

function summarize(customer) {
  const byCategory = _.groupBy(customer.orders, "category");
  return {
    name: _.startCase(customer.name),
    spent: _.mapValues(byCategory, (orders) => _.round(_.sumBy(orders, "price"), 2)),
    dearest: _.maxBy(customer.orders, "price").category,
  };
}

async function main() {
  const customers = _.times(4, (n) => ({
    name: `customer number ${n}`,
    orders: _.times(5, (k) => ({ category: ["books", "food"][(n + k) % 2], price: 1.1 * (k + n) })),
  }));
  console.log(await pmap(summarize, customers));
}

main();
