// A compressed sibling is a copy that lies beside a file, as `app.js.gz` does beside `app.js`.

/** By `Content-Encoding`. We never send or write Zstandard siblings, but they hold the file's content all the same. */
export const SIBLING_SUFFIX = { br: '.br', gzip: '.gz', zstd: '.zst' } as const;

const SUFFIXES: readonly string[] = Object.values(SIBLING_SUFFIX);

/** The end of a message about a missing file whose siblings are there. */
export const ONLY_SIBLINGS: string =
  'of which the build has only compressed copies. The plain file was deleted, and must be kept for clients that take no compression. ' +
  "Turn off the option that deletes it in your build's compression plugin, such as deleteOriginalAssets.";

/** The paths that a file's siblings would have. */
export function siblingPathsOf(path: string): string[] {
  return SUFFIXES.map((suffix) => path + suffix);
}

/** `app.js.gz` becomes `app.js`. Any other path stays as it is. */
export function withoutSiblingSuffix(path: string): string {
  const suffix = SUFFIXES.find((candidate) => path.endsWith(candidate));
  return suffix ? path.slice(0, -suffix.length) : path;
}

/** `app.js.gz` becomes `app.js` if the build has that file. `data.tar.gz` with no `data.tar` is a file of its own. */
export function plainFileOf(path: string, files: { has(path: string): boolean }): string {
  const plain = withoutSiblingSuffix(path);
  return plain !== path && files.has(plain) ? plainFileOf(plain, files) : path;
}
