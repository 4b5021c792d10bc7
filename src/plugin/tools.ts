/** esbuild and unplugin are optional, so that a program that does not bundle installs nothing for the plugin. */
import { createRequire } from "node:module";

interface Tools {
  esbuild: typeof import("esbuild");
  unplugin: typeof import("unplugin");
}

export function requireTool<Name extends keyof Tools>(name: Name): Tools[Name] {
  try {
    return createRequire(import.meta.filename)(name);
  } catch (cause) {
    const fix =
      (cause as NodeJS.ErrnoException).code === "ERR_REQUIRE_ESM"
        ? "Build on Node 20.19 or later"
        : "Install it: npm install --save-dev esbuild unplugin";
    throw new Error(`Cannot use allcores/plugin without the package ${name}. ${fix}`, { cause });
  }
}
