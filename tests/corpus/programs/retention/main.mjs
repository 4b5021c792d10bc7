import { pmap } from "allcores";
import ms from "ms";
import { config } from "./config.mjs";

// As a command line flag would.
config.keepFor = "2d";

const isExpired = (backup) => ms(backup.age) > ms(config.keepFor);

console.log(await pmap(isExpired, [{ age: "1d" }, { age: "3d" }, { age: "40d" }]));
