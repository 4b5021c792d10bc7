import { pmap } from "allcores";
import * as changeCase from "change-case";

function renameKeys<T>(value: T): unknown {
  if (Array.isArray(value)) return value.map(renameKeys);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [changeCase.snakeCase(key), renameKeys(inner)]),
  );
}

const documents = [{ userId: 1, homeAddress: { zipCode: "1" } }, { lineItems: [{ unitPrice: 2 }] }];
console.log(JSON.stringify(await pmap(renameKeys, documents)));
