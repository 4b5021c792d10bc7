// node examples/servers/node_http.ts [port]
// curl --data hunter2 http://127.0.0.1:8000 hashes a password; a GET gives the pool's stats.
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { hashPassword, MOST_BYTES, stats } from "./passwords.ts";

async function bodyOf(request: IncomingMessage): Promise<string> {
  let text = "";
  for await (const piece of request.setEncoding("utf8")) if (text.length <= MOST_BYTES) text += piece;
  return text;
}

const server = createServer(async (request, response) => {
  const client = new AbortController();
  response.on("close", () => client.abort());
  const password = await bodyOf(request).catch(() => "");
  const { status, body } = request.method === "POST" ? await hashPassword(password, client.signal) : stats();
  response.writeHead(status).end(body);
});

server.listen(Number(process.argv[2] ?? 8000), "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
