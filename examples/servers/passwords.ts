// What the three servers share: a pool that hashes passwords, so that the server's own thread stays free.
import { pbkdf2Sync, randomBytes } from "node:crypto";
import { Pool, QueueFullError, TimeoutError } from "allcores";

const ITERATIONS = 600_000;
export const MOST_BYTES = 1024;

// Without maxQueued, requests that come faster than they are hashed would wait ever longer and fill the memory.
const pool = new Pool({ name: "passwords", maxQueued: 100 });

function hash(password: string): string {
  const salt = randomBytes(16).toString("hex");
  return `pbkdf2-sha256$${ITERATIONS}$${salt}$${pbkdf2Sync(password, salt, ITERATIONS, 32, "sha256").toString("hex")}`;
}

export interface Answer {
  status: number;
  body: string;
}

export function stats(): Answer {
  return { status: 200, body: JSON.stringify(pool.stats) };
}

/** `signal` fires when the client leaves. A job that is still queued then never runs. */
export async function hashPassword(password: string, signal: AbortSignal): Promise<Answer> {
  if (password === "" || password.length > MOST_BYTES)
    return { status: 400, body: `Post 1 to ${MOST_BYTES} characters` };
  try {
    const scope = () => [pbkdf2Sync, randomBytes, ITERATIONS];
    return { status: 200, body: await pool.apply(hash, [password], { scope, signal, timeout: 30_000 }) };
  } catch (error) {
    if (error instanceof QueueFullError) return { status: 503, body: "Too busy" };
    if (signal.aborted) console.log("A client left, so its job was cancelled");
    else console.error(error);
    return { status: error instanceof TimeoutError ? 503 : 500, body: "Cannot hash the password" };
  }
}
