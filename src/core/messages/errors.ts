// This folder is what the library says to its user: the error classes, the log, and the pieces that messages are made of.

/** A name that the build does not have. */
export class AssetNotFoundError extends Error {
  override readonly name: string = 'AssetNotFoundError';
}

/** A bundle that neither the bundle file, the `bundles` option nor the bundler defines. */
export class BundleNotFoundError extends Error {
  override readonly name: string = 'BundleNotFoundError';
}

/** A bad option, manifest, bundle file or helper argument. */
export class AssetConfigError extends Error {
  override readonly name: string = 'AssetConfigError';
}

/** Runs a function that the user gave as an option. If it throws, the error names the option by `where`. */
export function callOption(where: string, call: () => unknown): unknown {
  try {
    return call();
  } catch (error) {
    throw new AssetConfigError(`${where} threw: ${messageOf(error)}`, { cause: error });
  }
}

export function messageOf(error: unknown): string {
  const { message, code } = (error ?? {}) as { message?: string; code?: string };
  return message || code || String(error);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Whether a file-system error means that the path no longer leads to a file. */
export function isGone(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EISDIR', 'ELOOP'].includes(codeOf(error) ?? '');
}
