/** The dashboard's HTTP server. node:http is the one server that all three runtimes have. */
import type { IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";

export interface HttpRequest {
  method: string;
  /** The path and the query. */
  target: string;
  header(name: string): string | undefined;
  /** The body, or undefined as soon as it is known to be longer than `maxBytes`. */
  text(maxBytes: number): Promise<string | undefined>;
  /** The same object for all requests that came over one connection. */
  connection: { readonly closed: boolean };
}

export interface HttpResponse {
  status: number;
  headers?: Record<string, string>;
  body?: string;
}

export interface HttpServer {
  port: number;
  close(): Promise<void>;
}

/** Rejects with the runtime's own error, whose `code` is `EADDRINUSE` for a port that is taken. */
export async function serve(
  host: string,
  port: number,
  handle: (request: HttpRequest) => Promise<HttpResponse>,
): Promise<HttpServer> {
  const connections = new WeakMap<object, { closed: boolean }>();
  const connectionOf = ({ socket }: IncomingMessage) => {
    const known = connections.get(socket);
    if (known) return known;
    const connection = { closed: false };
    connections.set(socket, connection);
    socket.once("close", () => {
      connection.closed = true;
    });
    return connection;
  };

  const server = process.getBuiltinModule("node:http").createServer(async (request, response) => {
    try {
      const { status, headers, body } = await handle({
        method: request.method ?? "GET",
        target: request.url ?? "/",
        header: (name) => request.headers[name]?.toString(),
        text: (maxBytes) => readText(request, maxBytes),
        connection: connectionOf(request),
      });
      // A refused request may have a body still coming, which is not worth reading.
      response.writeHead(status, status < 400 ? headers : { ...headers, connection: "close" }).end(body);
    } catch {
      response.destroy();
    }
  });
  // A program whose main thread is blocked for a while must not be hung up on and taken for dead.
  server.keepAliveTimeout = 10 * 60_000;

  await new Promise<void>((resolve, reject) => {
    // The listener stays, so that a later failure to accept a connection does not end the program.
    server.on("error", reject);
    server.listen(port, host, resolve);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function readText(request: IncomingMessage, maxBytes: number): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > maxBytes) return resolve(undefined);
    const decoder = new TextDecoder();
    let text = "";
    let bytes = 0;
    request.on("data", (chunk: Uint8Array) => {
      bytes += chunk.length;
      if (bytes > maxBytes) resolve(undefined);
      else text += decoder.decode(chunk, { stream: true });
    });
    request.on("end", () => resolve(text + decoder.decode()));
    request.on("error", reject);
  });
}
