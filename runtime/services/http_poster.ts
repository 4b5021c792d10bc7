import type { Socket } from "node:net";
import { clock } from "../../src/base/clock.ts";

/**
 * Posts JSON to one URL over one lasting connection. It speaks HTTP on a bare socket because neither fetch nor
 * node:http can do both things it is for: never hold the program open, and send a last message from an exit handler.
 */
export class HttpPoster {
  readonly #url: URL;
  readonly #head: string;
  #socket: Socket | undefined;
  #waiting: ((outcome: number | Error) => void) | undefined;

  constructor(url: URL, headers: Record<string, string>) {
    this.#url = url;
    const lines = Object.entries({ host: url.host, "content-type": "application/json", ...headers });
    this.#head = `POST ${url.pathname} HTTP/1.1\r\n${lines.map(([name, value]) => `${name}: ${value}\r\n`).join("")}`;
  }

  /** Gives the response's status. One post at a time. The program stays alive for the answer only with `hold`. */
  post(body: string, timeoutMs: number, hold: boolean): Promise<number> {
    return new Promise((resolve, reject) => {
      const stopTimer = (hold ? clock.timer : clock.backgroundTimer)(timeoutMs, () => {
        // If this thread was blocked, the answer may be there unread: look once more before giving up.
        clock.defer(() => this.#waiting === settle && this.close(new Error(`no answer in ${timeoutMs} ms`)));
      });
      const settle = (outcome: number | Error): void => {
        stopTimer();
        this.#waiting = undefined;
        if (typeof outcome === "number") resolve(outcome);
        else reject(outcome);
      };
      this.#waiting = settle;
      try {
        this.#socket ??= this.#open();
        this.postAndForget(body);
      } catch (error) {
        this.close(error as Error);
      }
    });
  }

  /** Hands the body to the operating system now, if there is a connection. */
  postAndForget(body: string): void {
    const { Buffer } = process.getBuiltinModule("node:buffer");
    this.#socket?.write(`${this.#head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }

  close(reason: Error = new Error("the connection closed")): void {
    this.#socket?.destroy();
    this.#socket = undefined;
    this.#waiting?.(reason);
  }

  #open(): Socket {
    const secure = this.#url.protocol === "https:";
    const host = this.#url.hostname.replace(/^\[|\]$/g, "");
    const port = Number(this.#url.port || (secure ? 443 : 80));
    const net = process.getBuiltinModule("node:net");
    const socket = secure
      ? process.getBuiltinModule("node:tls").connect({ host, port, servername: net.isIP(host) ? undefined : host })
      : net.connect({ host, port });
    socket.setNoDelay(true).unref();

    const drop = (error?: Error) => this.#socket === socket && this.close(error);
    let head = "";
    socket.on("error", drop);
    socket.on("close", () => drop());
    socket.on("data", (chunk) => {
      head += chunk.toString("latin1");
      if (!head.includes("\r\n\r\n") && head.length < 16_384) return;
      const status = Number(/^HTTP\/1\.[01] (\d{3})/.exec(head)?.[1] ?? 0);
      head = "";
      this.#waiting?.(status);
      // Only "No Content" is sure to have no body, which would be mistaken for the next response.
      if (status !== 204) drop();
    });
    return socket;
  }
}
