import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { pmap } from "allcores";
import slugify from "slugify";

const MAX_LENGTH = 16;

const server = createServer(async (request, response) => {
  const titles = await json(request);
  const slugs = await pmap((title) => slugify(title, { lower: true }).slice(0, MAX_LENGTH), titles);
  response.setHeader("connection", "close").end(JSON.stringify(slugs));
});
await once(server.listen(0, "127.0.0.1"), "listening");

const body = JSON.stringify(["Hello World", "Ünïcode & friends forever"]);
const response = await fetch(`http://127.0.0.1:${server.address().port}`, { method: "POST", body });
console.log(await response.json());
server.close();
