/** One process for all topics, so that the package is built, packed and installed once. */
import "./topics/publishing.ts";
import "./topics/installing.ts";
import "./topics/toolchains.ts";
import "./topics/modules.ts";
import "./topics/permissions.ts";
