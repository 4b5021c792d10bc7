export const REDIS_URL_RULE = 'a URL such as "redis://127.0.0.1:6379" or "rediss://user:password@host:6380/0"';

/** Where Redis is. It prints without its user and password. */
export class RedisAddress {
  readonly #url: URL;

  private constructor(url: URL) {
    this.#url = url;
  }

  /** Undefined for a bad URL, which is never quoted back: it may hold a password. */
  static parse(text: unknown): RedisAddress | undefined {
    try {
      const address = new RedisAddress(new URL(text as string));
      const { protocol, hostname, pathname, search, hash } = address.#url;
      const isWhole = hostname !== "" && /^(\/\d*)?$/.test(pathname) && search === "" && hash === "";
      return /^rediss?:$/.test(protocol) && isWhole && address.options() ? address : undefined;
    } catch {
      return undefined;
    }
  }

  /** For ioredis. Throws a URIError for a stray "%". */
  options(): { host: string; port: number; db: number; username?: string; password?: string; tls?: object } {
    const { protocol, hostname, port, pathname, username, password } = this.#url;
    const host = hostname.replace(/^\[|\]$/g, "");
    const isNumeric = /^[\d.]+$|:/.test(host);
    return {
      host,
      port: Number(port || 6379),
      db: Number(pathname.slice(1)),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      tls: protocol === "rediss:" ? { servername: isNumeric ? undefined : host } : undefined,
    };
  }

  /** An error's message alone, without the password: ioredis attaches the failed command, and Redis may quote it. */
  explain(error: unknown): string {
    const { message, code } = Object(error) as { message?: string; code?: string };
    const text = (message || code || String(error)).replace(/\.$/, "");
    const { password } = this.options();
    return password ? text.replaceAll(password, "***") : text;
  }

  toString(): string {
    const { protocol, host, pathname } = this.#url;
    return `${protocol}//${host}${pathname.replace(/^\/$/, "")}`;
  }
}
