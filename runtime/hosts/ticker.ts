export { startTicker } from "../../src/base/clock.ts";
