import { apply, defaultPool } from "../../../mod.ts";
import { spin } from "../support/tasks.ts";

await defaultPool().broadcast(() => {});
const loops = [apply(spin, [], { timeout: 50 }), apply(spin, [])];
console.log(await loops[0].catch(({ name }) => name));
loops[1].cancel();
console.log(await loops[1].catch(({ name }) => name));
console.log(await apply(() => "went on", []));
