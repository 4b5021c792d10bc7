/** The index of the slot's state, and its two values. */
export const STATE = 0;
export const ANSWERED = 0;
export const ASKED = 1;
