import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Child } from "./child.ts";

export async function freePort(): Promise<number> {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A real `redis-server` on a free loopback port. Unless its settings say otherwise, a restart empties it. */
export class RedisServer {
  readonly port: number;
  readonly url: string;
  readonly #settings: string[];
  readonly #folder = mkdtempSync(join(tmpdir(), "allcores-redis-"));
  #child: Child | undefined;

  static async start(...settings: string[]): Promise<RedisServer> {
    const server = new RedisServer(await freePort(), settings);
    await server.resume();
    return server;
  }

  private constructor(port: number, settings: string[]) {
    this.port = port;
    this.url = `redis://127.0.0.1:${port}`;
    this.#settings = settings;
  }

  /** Kills it, as a power cut would. */
  async halt(): Promise<void> {
    await this.#child?.signal();
  }

  async resume(): Promise<void> {
    const settings = ["--bind", "127.0.0.1", "--port", String(this.port), "--save", "", "--dir", this.#folder];
    this.#child = new Child(["redis-server", ...settings, ...this.#settings]);
    await this.#child.printed(/Ready to accept connections/i).catch((cause) => {
      throw new Error("Cannot start redis-server. Install it: apt install redis-server, or brew install redis", {
        cause,
      });
    });
  }

  async stop(): Promise<void> {
    await this.halt();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
