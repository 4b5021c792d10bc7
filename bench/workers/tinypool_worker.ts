import { tasks } from "../tasks.ts";

export const { churn, mix, double, invoice, shout, checksum } = tasks;
