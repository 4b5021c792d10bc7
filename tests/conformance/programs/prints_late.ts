import process from "node:process";
import { Pool } from "../../../mod.ts";

// The second worker starts after the first has printed, and prints more than a pipe holds.
await new Pool({ workers: 1 }).postpone(() => console.log("first"));
await new Pool({ workers: 1 }).postpone(() => console.log("x".repeat(4_000_000)));
process.exit(0);
