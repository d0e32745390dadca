import { type BuildFile, integrityOf, sha256 } from '../../core/files/build-file.js';

/**
 * Stands for what a package's `browser` field turns off. A browser refuses to import a name that is not
 * exported, so it has each of `names`. All that we serve is on disk: this is an edit of `packageJson`.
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
