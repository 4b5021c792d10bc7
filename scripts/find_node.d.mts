/** The path of that Node: the one on PATH, or else one that it installs under `cache`. Throws if it can get none. */
export function findNode(major: number, cache?: string): string;
