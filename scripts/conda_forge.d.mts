/** What `program --version` prints, or an empty string if the program does not start. */
export function versionOf(program: string): string;

/**
 * Replaces `folder` with an install of one package, such as `nodejs=24`, for this system or for `platform`.
 * Returns false if there is no micromamba, mamba or conda to try it with.
 */
export function installFromCondaForge(spec: string, folder: string, platform?: string): boolean;
