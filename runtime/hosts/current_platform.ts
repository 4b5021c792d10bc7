import { mayRead } from "./permissions.ts";

export const platform: { mayRead: typeof mayRead } = { mayRead };
