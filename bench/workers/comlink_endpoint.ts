import type { MessagePort, Worker } from "node:worker_threads";
import type { Endpoint } from "comlink";
// @ts-expect-error: comlink ships the types of this module under another file name.
import nodeEndpoint from "comlink/dist/esm/node-adapter.mjs";

export const endpointOf: (port: MessagePort | Worker | null) => Endpoint = nodeEndpoint;
