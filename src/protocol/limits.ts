/** How long a task that was timed out or cancelled gets to end by itself, before it loses its worker. */
export const GRACE_MS = 500;

/** How long either side spins at the mailbox: a few times what it takes to wake a parked thread. */
export const SPIN_MS = 0.2;

/** How long either side may go on from message to message before it lets timers and I/O have a turn. */
export const LONGEST_TURN_MS = 2;
