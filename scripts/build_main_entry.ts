/**
 * Builds the main entry so that a program loads only what every call needs: `core`, behind the small file `mod`.
 * Each `import()` in the source becomes a file of its own. esbuild would spread the shared code over many files, and
 * each file costs about a millisecond at start-up, so this one entry is built by Rollup.
 */
import { transform } from "esbuild";
import { rollup } from "rollup";

export async function buildMainEntry(): Promise<void> {
  const bundle = await rollup({
    input: "./mod.ts",
    external: (specifier, _importer, isResolved) => !isResolved && !specifier.startsWith("."),
    preserveEntrySignatures: "strict",
    treeshake: "safest",
    plugins: [
      {
        name: "typescript",
        transform: async (source) => (await transform(source, { loader: "ts", target: "es2022" })).code,
      },
    ],
  });
  for (const [format, ending] of [
    ["es", "js"],
    ["cjs", "cjs"],
  ] as const) {
    await bundle.write({
      dir: "dist",
      format,
      entryFileNames: `[name].${ending}`,
      chunkFileNames: ({ name }) => `${name === "mod" ? "core" : name}.${ending}`,
      hoistTransitiveImports: false,
      generatedCode: "es2015",
      esModule: true,
      // Jest runs CommonJS in a context that has no `import()`.
      dynamicImportInCjs: false,
    });
  }
  await bundle.close();
}
