import { pmap } from "allcores";
import { Order } from "./order.ts";

const orders = [new Order("A", [19.99, 5.01]), new Order("B", [0.1, 0.2])];

console.log(await pmap((order) => `${order.id}: ${order.total}`, orders));
