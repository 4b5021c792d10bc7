import { host } from "../../../runtime/hosts/host.ts";
import { folderUrl } from "../../../runtime/services/program.ts";
import { preview } from "../../base/preview.ts";
import { type ClusterConfig, configOf } from "../config.ts";
import { DEFAULT_QUEUE, QUEUE_NAME, QUEUE_NAME_RULE } from "../names.ts";
import { REDIS_URL_RULE, RedisAddress } from "../redis_address.ts";

/**
 * Where a cluster is, and how to be let in.
 *
 * @example
 * ```ts
 * import type { ClusterOptions } from "allcores/cluster";
 *
 * const options: ClusterOptions = { redis: "redis://127.0.0.1:6379", queue: "render" };
 * ```
 */
export interface ClusterOptions {
  /** `redis://user:password@host:port/db`, or `rediss://` for TLS. Redis 6.2 or later. */
  redis: string;
  /** Signs every job and result. Whoever has it can run code on the workers. Default: `ALLCORES_SECRET`. */
  secret?: string | undefined;
  /** The workers to use: those started with this `--queue`. Default: `"default"`. */
  queue?: string | undefined;
  /** The folder here that a worker's working folder stands for, when it loads a module. Default: the working folder. */
  root?: string | URL | undefined;
}

const KNOWN = ["redis", "secret", "queue", "root"];

/** Unlike other options, a bad `redis` or `secret` is not quoted in the error. */
export function readOptions(options: ClusterOptions): { config: ClusterConfig; root: string } {
  if (typeof options !== "object" || options === null) refuse("it takes options: cluster({ redis, secret })");
  const unknown = Object.keys(options).find((key) => !KNOWN.includes(key));
  if (unknown !== undefined) refuse(`${preview([unknown])} is not one of its options: use ${KNOWN.join(", ")}`);
  const { redis, secret = host.env("ALLCORES_SECRET"), queue = DEFAULT_QUEUE, root } = options;

  const address = RedisAddress.parse(redis) ?? refuse(`redis must be ${REDIS_URL_RULE}`);
  if (typeof secret !== "string" || secret === "") {
    refuse("it has no secret. Pass a string as secret, or set ALLCORES_SECRET, the same as on the workers");
  }
  if (typeof queue !== "string" || !QUEUE_NAME.test(queue)) {
    refuse(`queue must be ${QUEUE_NAME_RULE}: current value is ${preview([queue])}`);
  }
  if (root !== undefined && typeof root !== "string" && !(root instanceof URL && root.protocol === "file:")) {
    refuse(`root must be a folder's path or file: URL: current value is ${preview([root])}`);
  }
  return { config: configOf(address, queue, secret), root: folderUrl(root) };
}

function refuse(reason: string): never {
  throw new TypeError(`Cannot make a cluster as ${reason}`);
}
