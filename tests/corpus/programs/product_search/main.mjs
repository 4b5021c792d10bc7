import { pmap } from "allcores";
import Fuse from "fuse.js";
import products from "./products.json" with { type: "json" };

const index = new Fuse(products, { keys: ["name"], threshold: 0.4 });

const search = (query) => index.search(query).map((hit) => hit.item.sku);

console.log(await pmap(search, ["ketle", "tost", "xyzzy"]));
