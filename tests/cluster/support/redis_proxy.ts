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
  #trap: { text: string; sprung(): void } | undefined;

  static async start(t: TestContext, targetPort: number, quality: LinkQuality = {}): Promise<RedisProxy> {
    const proxy = new RedisProxy(targetPort, quality);
    await new Promise<void>((resolve) => proxy.#server.listen(0, "127.0.0.1", resolve));
    t.after(() => {
      proxy.#server.close();
      for (const socket of proxy.#sockets) socket.destroy();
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
      void carry(near, far, { bytesPerSecond, delayMs }, () => false);
      void carry(far, near, { bytesPerSecond }, (data) => this.#drops(data));
    });
  }

  get url(): string {
    return `redis://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Calls `cause`, and breaks the connection in place of the next answer from Redis that holds `text`. */
  async dropAnswer<T>(text: string, cause: () => T): Promise<Awaited<T>> {
    const dropped = new Promise<void>((sprung) => {
      this.#trap = { text, sprung };
    });
    return (await Promise.all([cause(), dropped]))[0];
  }

  #drops(data: Buffer): boolean {
    if (!this.#trap || !data.includes(this.#trap.text)) return false;
    this.#trap.sprung();
    this.#trap = undefined;
    return true;
  }
}

async function carry(from: Socket, to: Socket, quality: LinkQuality, drops: (data: Buffer) => boolean) {
  const { bytesPerSecond = Infinity, delayMs = 0 } = quality;
  try {
    for await (const data of from) {
      if (drops(data)) break;
      const ms = delayMs + (1000 * data.length) / bytesPerSecond;
      if (ms >= 1) await sleep(ms);
      to.write(data);
    }
    to.end();
  } catch {
    to.destroy();
  }
}
