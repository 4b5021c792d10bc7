// deno run --allow-net=127.0.0.1 --unstable-no-legacy-abort examples/servers/deno_serve.ts [port]
// curl --data hunter2 http://127.0.0.1:8000 hashes a password; a GET gives the pool's stats.
// Without that last flag, request.signal also fires after each response, and Deno warns of it.
import { hashPassword, MOST_BYTES, stats } from "./passwords.ts";

async function bodyOf(request: Request): Promise<string> {
  let text = "";
  for await (const piece of request.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    if (text.length <= MOST_BYTES) text += piece;
  }
  return text;
}

Deno.serve(
  {
    hostname: "127.0.0.1",
    port: Number(Deno.args[0] ?? 8000),
    onListen: ({ port }) => console.log(`Listening on http://127.0.0.1:${port}/`),
  },
  async (request) => {
    const { status, body } =
      request.method === "POST" ? await hashPassword(await bodyOf(request), request.signal) : stats();
    return new Response(body, { status });
  },
);
