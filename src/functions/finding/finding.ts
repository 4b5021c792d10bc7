/** All that reads the program's files. It is loaded when a function first needs it: see `finder_loader.ts`. */
export { NotReady } from "../retry.ts";
export { adviseOnRefused, find, markNamedImports } from "./finder.ts";
export { locate } from "./locate.ts";
