import { host } from "../../runtime/hosts/host.ts";
import { describeProgram, exitProgram, onStopSignal, takeEnv } from "../../runtime/services/program.ts";
import { preview } from "../base/preview.ts";
import { configOf } from "../cluster/config.ts";
import { Machine } from "../cluster/machine/machine.ts";
import { DEFAULT_QUEUE, QUEUE_NAME, QUEUE_NAME_RULE } from "../cluster/names.ts";
import { REDIS_URL_RULE, RedisAddress } from "../cluster/redis_address.ts";

const USAGE = `Usage: allcores worker --redis URL [--queue NAME] [--workers N]

Runs the work of every pool whose backend is cluster({ redis, secret, queue }).

  --redis URL   default: ALLCORES_REDIS, the place for a URL with a password
  --queue NAME  default: "${DEFAULT_QUEUE}"
  --workers N   how many cores to use; default: all that this process may

The secret is read from ALLCORES_SECRET, as other users can see a command's arguments.
SIGTERM or Ctrl-C stops it once its chunks are done; a second one stops it at once.`;

const FLAGS = ["--redis", "--queue", "--workers"];

const log = (line: string): void => console.log(`${new Date().toISOString()} ${line}`);

/** `allcores worker`. Resolves once it is taking jobs; its connections then keep the program alive. */
export async function workerCommand(args: string[]): Promise<void> {
  if (args.includes("--help") || args.includes("-h")) return console.log(USAGE);
  const flags = parseFlags(args);
  const [secret, urlInEnv] = [takeEnv("ALLCORES_SECRET"), takeEnv("ALLCORES_REDIS")];
  const url = flags.get("--redis") ?? urlInEnv ?? refuse("it needs --redis");
  const address = RedisAddress.parse(url) ?? refuse(`--redis must be ${REDIS_URL_RULE}`);
  const queue = flags.get("--queue") ?? DEFAULT_QUEUE;
  if (!QUEUE_NAME.test(queue)) refuse(`--queue must be ${QUEUE_NAME_RULE}`);
  const workers = flags.get("--workers") ?? String(host.cores());
  if (!/^[1-9]\d{0,3}$/.test(workers)) refuse("--workers must be a whole number from 1 to 9999");
  if (secret === undefined) {
    refuse("it has no secret, and would run anyone's code. Set ALLCORES_SECRET to the secret that the clients use");
  }

  const machine = await Machine.start(configOf(address, queue, secret), Number(workers), log);
  let isStopping = false;
  onStopSignal(() => {
    if (isStopping) return exitProgram(1);
    isStopping = true;
    log("Finishing the chunks under way. Signal again to stop at once.");
    void machine.stop().then(() => {
      log("Stopped.");
      exitProgram(0);
    });
  });
  const cores = workers === "1" ? "1 core" : `${workers} cores`;
  log(`Serving queue "${queue}" at ${address} with ${cores}, on ${describeProgram().runtime}.`);
}

/** A value is never quoted back: a misplaced one may be a password. */
function parseFlags(args: string[]): Map<string, string> {
  const flags = new Map<string, string>();
  const words = args.flatMap((arg) => /^(--[^=]+)=(.*)$/.exec(arg)?.slice(1) ?? arg);
  for (let i = 0; i < words.length; i += 2) {
    const [flag, value] = [words[i], words[i + 1]];
    if (!/^--?[\w-]+$/.test(flag)) refuse("it takes only options, each with one value");
    if (!FLAGS.includes(flag)) refuse(`it has no option ${preview([flag])}`);
    if (!value || value.startsWith("--")) refuse(`${flag} needs a value`);
    flags.set(flag, value);
  }
  return flags;
}

function refuse(reason: string): never {
  throw new TypeError(`Cannot run "allcores worker" as ${reason}.\n\n${USAGE}`);
}
