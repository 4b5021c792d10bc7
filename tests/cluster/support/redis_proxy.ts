import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import type { TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

export interface LinkQuality {
  /** For each direction of each connection. */
  bytesPerSecond?: number;
  /** Added to everything that goes to the server. */
  delayMs?: number;
}

/** A loopback address that leads to a test's Redis, as a slow link or as the name that a failover moves. */
export class RedisProxy {
  /** Where new connections go. Open ones stay where they are. */
  targetPort: number;
  readonly #sockets = new Set<Socket>();
  readonly #server;

  static async start(t: TestContext, targetPort: number, quality: LinkQuality = {}): Promise<RedisProxy> {
    const proxy = new RedisProxy(targetPort, quality);
    await new Promise<void>((resolve) => proxy.#server.listen(0, "127.0.0.1", resolve));
    t.after(() => {
      proxy.#server.close();
      proxy.cut();
    });
    return proxy;
  }

  private constructor(targetPort: number, { bytesPerSecond, delayMs }: LinkQuality) {
    this.targetPort = targetPort;
    this.#server = createServer({ noDelay: true }, (near) => {
      const far = connect({ port: this.targetPort, host: "127.0.0.1", noDelay: true });
      for (const socket of [near, far]) {
        this.#sockets.add(socket);
        socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
      }
      void carry(near, far, { bytesPerSecond, delayMs });
      void carry(far, near, { bytesPerSecond });
    });
  }

  get url(): string {
    return `redis://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Breaks every open connection. */
  cut(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}

async function carry(from: Socket, to: Socket, { bytesPerSecond = Infinity, delayMs = 0 }: LinkQuality) {
  try {
    for await (const data of from) {
      const ms = delayMs + (1000 * data.length) / bytesPerSecond;
      if (ms >= 1) await sleep(ms);
      to.write(data);
    }
    to.end();
  } catch {
    to.destroy();
  }
}
