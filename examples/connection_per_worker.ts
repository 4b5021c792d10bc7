// Each worker opens one connection in init, uses it for all its items, and closes it in exit.
//   node examples/connection_per_worker.ts    (or deno run --allow-net=127.0.0.1, or bun run)
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { Pool, withScope } from "allcores";

// A stand-in for a database: it answers each line with that line's length.
const connections = { opened: 0, closed: 0 };
const database = createServer((socket) => {
  connections.opened++;
  socket.on("end", () => connections.closed++);
  createInterface({ input: socket }).on("line", (line) => socket.write(`${line.length}\n`));
});
await once(database.listen(0, "127.0.0.1"), "listening");
const { port } = database.address() as AddressInfo;

async function open() {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  await once(socket, "connect");
  return { socket, answers: createInterface({ input: socket })[Symbol.asyncIterator](), queries: 0 };
}

const pool = new Pool({
  workers: 2,
  // A connection carries one query at a time.
  concurrencyPerWorker: 1,
  init: withScope(open, () => [connect, once, createInterface, port]),
  async exit() {
    const { socket, queries } = this.state;
    await new Promise((resolve) => socket.end().on("close", resolve));
    return queries;
  },
});

const words = "each worker keeps one connection for all of its items".split(" ");
const lengths = await pool.map(async function (word) {
  this.state.queries++;
  this.state.socket.write(`${word}\n`);
  return Number((await this.state.answers.next()).value);
}, words);

const queries = await pool.close();
database.close();
console.log(`Lengths: ${lengths.join(" ")}`);
console.log(`Queries by worker: ${queries.join(" + ")}`);
console.log(`Connections: ${connections.opened} opened, ${connections.closed} closed`);
