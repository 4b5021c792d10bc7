/** Lets a task list the library's own exports in `scope`. package.json names this file under `sideEffects`. */
import { markOwnExports } from "../functions/own_exports.ts";
import * as library from "./exports.ts";

markOwnExports(library);
