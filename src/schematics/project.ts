import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import type * as Ts from 'typescript';
import { SourceFile } from './source-file.js';

export interface Listing {
  readonly subdirs: readonly string[];
  readonly subfiles: readonly string[];
}

/** The little that we use of the schematics' runtime, which comes with Nest's CLI. It writes nothing in a dry run. */
export interface Tree {
  read(path: string): Buffer | null;
  create(path: string, content: string | Buffer): void;
  overwrite(path: string, content: string | Buffer): void;
  getDir(path: string): Listing;
}

export interface PackageJson {
  readonly type?: string;
  readonly packageManager?: string;
  readonly version?: string;
  readonly workspaces?: unknown;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
}

export function dependsOn(manifest: PackageJson | undefined, name: string): boolean {
  return name in { ...manifest?.dependencies, ...manifest?.devDependencies };
}

export function isOutsideProject(path: string): boolean {
  return path === '..' || path.startsWith('../');
}

/**
 * The files of the user's project. Paths start at the folder where the command runs. A change is only a draft until
 * `save` is called, but later reads see it.
 */
export class Project {
  readonly ts: typeof Ts = loadTypeScript();
  readonly drafts = new Map<string, string | Buffer>();

  constructor(private readonly tree: Tree) {}

  read(path: string): string | undefined {
    return this.drafts.get(path)?.toString() ?? this.readSaved(path);
  }

  readSaved(path: string): string | undefined {
    try {
      // The runtime refuses a path above its folder, where the rest of a workspace lies.
      return (isOutsideProject(path) ? readFileSync(path) : this.tree.read(path))?.toString();
    } catch {
      return undefined;
    }
  }

  has(path: string): boolean {
    return this.read(path) !== undefined;
  }

  list(folder: string): Listing {
    try {
      const { subdirs, subfiles } = isOutsideProject(folder) ? listOnDisk(folder) : this.tree.getDir(folder);
      return { subdirs, subfiles };
    } catch {
      return { subdirs: [], subfiles: [] };
    }
  }

  hasFolder(folder: string): boolean {
    return this.list(posix.dirname(folder)).subdirs.includes(posix.basename(folder));
  }

  filesBelow(folder: string): string[] {
    const { subdirs, subfiles } = this.list(folder);
    const inside = (name: string): string => `${folder}/${name}`;
    return [...subfiles.map(inside), ...subdirs.flatMap((name) => this.filesBelow(inside(name)))];
  }

  /** The folders where a project keeps its parts: those at the top, and those in `apps/` and `packages/`. */
  subprojects(): string[] {
    return ['', 'apps/', 'packages/'].flatMap((parent) =>
      this.list(`/${parent}`).subdirs.map((name) => parent + name),
    );
  }

  /** Comments are allowed. Gives `undefined` if the file is missing or broken. */
  json<Shape = PackageJson>(path: string): Shape | undefined {
    const text = this.read(path);
    return text === undefined
      ? undefined
      : (this.ts.parseConfigFileTextToJson(path, text).config as Shape | undefined);
  }

  /** Gives `undefined` if the file is missing or has a syntax error. */
  parse(path: string): SourceFile | undefined {
    const text = this.read(path);
    const file = text === undefined ? undefined : new SourceFile(this.ts, path, text);
    return file?.isBroken ? undefined : file;
  }

  save(): void {
    for (const [path, content] of this.drafts) {
      if (this.tree.read(path) === null) this.tree.create(path, content);
      else this.tree.overwrite(path, content);
    }
  }
}

function listOnDisk(folder: string): Listing {
  const entries = readdirSync(folder, { withFileTypes: true });
  return {
    subdirs: entries.filter((entry) => !entry.isFile()).map(({ name }) => name),
    subfiles: entries.filter((entry) => entry.isFile()).map(({ name }) => name),
  };
}

/** The project's own, or else the CLI's. From version 7 on, the package has no parser to call. */
function loadTypeScript(): typeof Ts {
  for (const from of [join(process.cwd(), 'package.json'), process.argv[1] ?? '']) {
    try {
      const ts = createRequire(from)('typescript') as Partial<typeof Ts>;
      if (ts.createSourceFile) return ts as typeof Ts;
    } catch {
      // The next place may have it.
    }
  }
  throw new Error(
    'nest add nestjs-assets edits with the package typescript, version 5 or 6. Run "npm install" first.',
  );
}
