import { defaultPool, pmap, postpone } from "../../../mod.ts";

const fail = (text: string) => Promise.reject(new Error(text));

postpone(fail, "ignored job");
pmap(fail, ["ignored item"]);
postpone(() => {}).cancel(new Error("on purpose"));
const late = [postpone(fail, "seen late"), pmap(fail, ["seen late"])];

await defaultPool().onIdle();
await new Promise((resolve) => setTimeout(resolve, 20));
await Promise.allSettled(late);
console.log("went on");
