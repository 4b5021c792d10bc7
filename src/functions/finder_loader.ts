import { requireOwnFile } from "../../runtime/services/loaded_modules.ts";
import type * as Finding from "./finding/finding.ts";
import { lazily, NotReady } from "./retry.ts";

/** The code that looks for outer names in the program's files. Throws `NotReady` if it cannot be loaded at once. */
export const finding: () => typeof Finding = lazily(
  () => {
    const module = requireOwnFile("finding", "src/functions/finding") as typeof Finding | undefined;
    // A loader may have given it a second copy of the library.
    return module?.NotReady === NotReady ? module : undefined;
  },
  () => import("./finding/finding.ts"),
  "Cannot load the part of allcores that reads source files",
);
