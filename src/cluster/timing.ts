/** How often each side renews its keys and checks on the other. One cheap command a second for each process. */
export const HEARTBEAT_MS = 1000;

/** How long a silent worker keeps its jobs and is counted. It runs no task on its own thread, so it is never late by much. */
export const LOCK_MS = 10_000;

/** How often BullMQ looks for jobs whose lock has run out. */
export const STALL_CHECK_MS = 1000;

/** How long a silent client's keys last. Its thread is the user's, and may be blocked for a good while. */
export const SESSION_MS = 60_000;

/** How long the first connection may take: enough for a far Redis with TLS, and short enough to wait for. */
export const CONNECT_MS = 5000;

export const RECONNECT_MS = 250;
