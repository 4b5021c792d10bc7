export { atEndOfTick } from "../../src/base/clock.ts";
