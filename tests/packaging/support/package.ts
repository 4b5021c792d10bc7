/** The package as users get it. All of it happens outside the repository, where no dev dependency can be found. */
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT, run } from "./run.ts";

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "allcores-packaging-")));
process.on("exit", () => process.env.ALLCORES_TEST_KEEP || rmSync(scratch, { recursive: true, force: true }));

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => (made ??= make());
}

export function emptyFolder(name: string): string {
  const folder = join(scratch, name);
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** The files that a commit of the working tree would hold. */
export async function copyOfSources(name: string): Promise<string> {
  const folder = emptyFolder(name);
  const files = await run(ROOT, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0"))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  return folder;
}

/** A copy, so that building it disturbs nobody who is using `dist/`. */
export const sources = once(async () => {
  const folder = await copyOfSources("sources");
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  return folder;
});

export const tarball = once(async () => {
  const output = await run(await sources(), ["npm", "pack", "--pack-destination", scratch]);
  return join(scratch, output.trim().split("\n").at(-1) as string);
});

export async function install(name: string, ...what: string[]): Promise<string> {
  const folder = emptyFolder(name);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }\n');
  await run(folder, ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...what]);
  return folder;
}

const installed = once(async () => install("installed", await tarball(), "slugify@1.6"));

export function addFixture(folder: string, fixture: string): string {
  cpSync(join(import.meta.dirname, "../fixtures", fixture), folder, { recursive: true });
  return folder;
}

/** A user's project: the tarball installed, and the files of one fixture. */
export async function project(name: string, fixture: string): Promise<string> {
  const folder = emptyFolder(name);
  cpSync(await installed(), folder, { recursive: true, verbatimSymlinks: true });
  return addFixture(folder, fixture);
}
