import { z } from "zod";

const Event = z.object({
  time: z.iso.datetime(),
  level: z.enum(["info", "warn", "error"]),
  path: z.string().startsWith("/"),
  status: z.int().min(100).max(599),
  ms: z.number().nonnegative(),
  user: z.object({ id: z.int(), email: z.email() }),
});

export function task(line: string): z.infer<typeof Event> {
  return Event.parse(JSON.parse(line));
}
