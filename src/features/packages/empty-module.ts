import { type BuildFile, integrityOf, sha256 } from '../../core/files/build-file.js';

/**
 * The module that is served where a package's `browser` field maps an import to `false`. It exports each of `names`,
 * since a browser refuses to import a name that is not exported. Every `BuildFile` needs a file on disk, so this one
 * is an edit that replaces all of `packageJson`.
 */
export function emptyModule(path: string, names: ReadonlySet<string>, packageJson: BuildFile): BuildFile {
  const list = [...names].filter((name) => name !== 'default').map((name) => `none as ${name}`);
  const bytes = Buffer.from(`let none;\nexport { ${list.sort().join(', ')} };\nexport default {};\n`);
  return {
    ...packageJson,
    path,
    edits: [{ start: 0, end: packageJson.size, text: bytes.toString('latin1') }],
    size: bytes.length,
    digest: sha256(bytes),
    integrity: integrityOf(bytes),
  };
}
