// bun run examples/servers/bun_serve.ts [port]
// curl --data hunter2 http://127.0.0.1:8000 hashes a password; a GET gives the pool's stats.
import { hashPassword, MOST_BYTES, stats } from "./passwords.ts";

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: Number(process.argv[2] ?? 8000),
  maxRequestBodySize: MOST_BYTES * 4,
  async fetch(request) {
    const { status, body } =
      request.method === "POST" ? await hashPassword(await request.text(), request.signal) : stats();
    return new Response(body, { status });
  },
});

console.log(`Listening on ${server.url}`);
