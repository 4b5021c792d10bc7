/**
 * Finds where in the program's files a running function was written.
 *
 * The call on the stack is asked first: the function may be written in it, or named by it. Failing that, every function
 * in the program is compared with it. Several that fit are as good as one if their outer names all mean the same.
 */

import type { AnyNode } from "acorn";
import { host } from "../../../runtime/hosts/host.ts";
import { BoundedCache } from "../../base/bounded_cache.ts";
import { analyse, listOf } from "../analyse.ts";
import type { CallSite } from "../call_site.ts";
import type { BuiltPlace } from "../marks.ts";
import { functionAt, targetOf } from "../source/exports.ts";
import { sourceFile } from "../source/parsed_files.ts";
import { callerOf, filesAround, isBundle, listedFiles, textOf } from "../source/program_files.ts";
import type { Place, SourceFile } from "../source/source_file.ts";
import { isFunction } from "../syntax.ts";
import { Match, mayHold } from "./matching.ts";

const MOST_CACHED = 1024;
const located = new BoundedCache<string, Match[]>(MOST_CACHED);
const searched = new BoundedCache<string, Match[]>(MOST_CACHED);

/** The calls on the line that called the library. */
export function callsAt(site: CallSite): (Place & { node: { arguments: AnyNode[] } })[] {
  const caller = callerOf(site);
  const file = caller?.line !== undefined && !isBundle(caller.id) ? sourceFile(caller.id) : undefined;
  return (file?.scopes.calls ?? []).flatMap((node) => {
    const isHere = "callee" in node && [node.start, node.callee.end].some((at) => file?.lineAt(at) === caller?.line);
    return isHere ? { file: file as SourceFile, node } : [];
  });
}

/** The functions that an argument is, names, has as options, or lists as a scope. */
function functionsIn(file: SourceFile, node: AnyNode | undefined): Place[] {
  if (!node) return [];
  if (node.type === "ObjectExpression")
    return node.properties.flatMap((field) => (field.type === "Property" ? functionsIn(file, field.value) : []));
  const named = functionAt(file, node);
  const listed = named && isFunction(named.node) && named.node.params.length === 0 ? listOf(named.node) : undefined;
  return named
    ? [named, ...(listed ?? []).flatMap((element) => (element && functionAt(named.file, element)) ?? [])]
    : [];
}

function fitting(places: Place[], source: string): Match[] {
  const distinct = places.filter(({ node }, i) => places.findIndex((other) => other.node === node) === i);
  return distinct.map((place) => new Match(place, source)).filter((match) => match.fits);
}

/** The function that the plugin recorded at `place`. */
export function locateBuilt(place: BuiltPlace, source: string): Match[] {
  const file = sourceFile(place.file);
  const node = file?.scopes.functions.find(({ start, end }) => start >= place.start && end === place.end);
  return file && node ? [new Match({ file, node }, source)] : [];
}

/** Every function of the program's own that a running function with this source can be. */
export function locate(source: string, site: CallSite): Match[] {
  const key = `${site.frames.join()}\n${source}`;
  return located.get(key) ?? located.set(key, locateAfresh(source, site));
}

function matchesIn(id: string, source: string): Match[] {
  const key = `${id}\n${source}`;
  const file = sourceFile(id);
  if (!file) return [];
  return (
    searched.get(key) ??
    searched.set(
      key,
      file.scopes.functions.map((node) => new Match({ file, node }, source)).filter(({ fits }) => fits),
    )
  );
}

function locateAfresh(source: string, site: CallSite): Match[] {
  const caller = callerOf(site);
  if (caller && isBundle(caller.id)) return [];
  // A function of the runtime's or of a package's is in none of the files, and then nothing is parsed.
  const mayBeIn = (id: string): boolean => mayHold(textOf(id) ?? "", source) && !isBundle(id);
  const search = (ids: string[]): Match[] => ids.filter(mayBeIn).flatMap((id) => matchesIn(id, source));
  const calls = (caller && mayBeIn(caller.id)) || filesAround(site).some(mayBeIn) ? callsAt(site) : [];
  let matches = fitting(
    calls.flatMap(({ file, node }) => node.arguments.flatMap((each) => functionsIn(file, each))),
    source,
  );
  if (matches.length === 0) matches = search(filesAround(site));
  if (matches.length === 0) matches = search(listedFiles());
  // Where a tool rewrites functions, one may come out as the very text of another.
  const same = matches.filter((match) => match.isSameText);
  const isRewritten = host.dropsTailCalls || matches.some(({ file }) => !/\.[cm]?js$/.test(file.id));
  if (same.length > 0 && !isRewritten) return same;
  const close = matches.filter((match) => match.isClose);
  // Where constants are written in, the function that it is may be less close than one that it is not.
  const mayBeFolded = matches.some(({ references }) => references.some(({ binding }) => binding?.kind === "const"));
  return close.length > 0 && !mayBeFolded ? close : matches;
}

/** Whether each outer name of the function means one thing, whichever of `matches` it is. */
export function meanTheSame(matches: Match[], source: string): boolean {
  return analyse(source).uses.every(({ path }) => {
    const meanings = matches.map((match) => {
      const { binding, members = [] } = match.meaningOf(path) ?? {};
      // A local variable has to be listed, whichever one it is.
      return binding && (binding.isTopLevel ? targetOf(match.file, binding, members).binding : "local");
    });
    return new Set(meanings).size === 1;
  });
}
