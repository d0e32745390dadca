import { hexTokensIn, inReservedFolder } from '../../core/build/fingerprints/hash-tokens.js';

/**
 * A cheap test that every hashed name passes. It keeps most requests from vulnerability scanners away from the
 * archive's store.
 */
export function mayHoldHash(path: string): boolean {
  if (hexTokensIn(path).length > 0) return true;
  const name = path.slice(path.lastIndexOf('/') + 1);
  const beforeExtension = name.slice(0, name.lastIndexOf('.') + 1);
  const hasLongWord = /[\w-]{8}/.test(beforeExtension) || /[\w-]{8}$/.test(name);
  return (hasLongWord || inReservedFolder(path) !== undefined) && !isServerScript(path);
}

/** Scanners ask for paths such as `wp-login.php`, which no front-end build has. */
export function isServerScript(path: string): boolean {
  return /\.(?:php\d?|phtml|aspx?|ashx|jspx?|cgi|cfm|do|action|env|bak|sql)$/i.test(path);
}
