/** How often each side renews its keys and checks on the other. It costs Redis a few cheap commands. */
export const HEARTBEAT_MS = 1000;

/** How long a silent machine keeps its jobs. Tasks run in other processes, so they cannot delay its heartbeat. */
export const LOCK_MS = 10_000;

/** How often BullMQ looks for jobs whose lock has run out. */
export const STALL_CHECK_MS = 1000;

/** How long a silent client's keys last. The user's own code may block its thread for a long time. */
export const SESSION_MS = 60_000;

/** How long the first connection may take. It is enough for a distant Redis with TLS. */
export const CONNECT_MS = 5000;

export const RECONNECT_MS = 250;
