import { apply, type Job, postpone, transfer, withScope, workerModule } from "allcores";
import { typeOf } from "./type_of.ts";

const repeat = (text: string, times = 2) => text.repeat(times);

typeOf(postpone((a, b) => a + b.length, 1, "x")).is<Job<number>>();
typeOf(postpone(async () => "done")).is<Job<string>>();
typeOf(postpone(repeat, "a")).is<Job<string>>();
typeOf(apply((a, b) => a + b.length, [1, "x"], { timeout: 1, retry: 3 })).is<Job<number>>();

// @ts-expect-error An argument is missing.
postpone(repeat);
// @ts-expect-error A number is no string.
postpone(repeat, 1);
// @ts-expect-error The arguments are the other way round.
apply(repeat, [1, "a"]);
// @ts-expect-error That is an option of maps.
apply(repeat, ["a"], { chunkSize: 1 });

const job = postpone(repeat, "a");
job satisfies Promise<string>;
typeOf(job.wait({ timeout: 1 })).is<Promise<string>>();
typeOf(job.status).is<"pending" | "fulfilled" | "rejected">();
job.cancel();
// @ts-expect-error It is read-only.
job.ready = true;

typeOf(withScope(repeat, () => [job])).is<typeof repeat>();
typeOf(transfer({ bytes: [1] })).is<{ bytes: number[] }>();

const path = workerModule(() => import("node:path"));
typeOf(postpone(path.basename, "a/b")).is<Job<string>>();
// @ts-expect-error The module has no such export.
postpone(path.nothing);
