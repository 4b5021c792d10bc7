import { tasks } from "../tasks.ts";

export const { churn, double, invoice, shout, checksum } = tasks;
