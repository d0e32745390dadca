import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import type * as Ts from 'typescript';
import { SourceFile } from './source-file.js';

/** The little that we use of the schematics' runtime, which comes with Nest's CLI. It writes nothing in a dry run. */
export interface Tree {
  read(path: string): Buffer | null;
  create(path: string, content: string | Buffer): void;
  overwrite(path: string, content: string | Buffer): void;
  getDir(path: string): { readonly subdirs: readonly string[]; readonly subfiles: readonly string[] };
}

interface PackageJson {
  readonly type?: string;
  readonly packageManager?: string;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
  readonly peerDependencies?: Readonly<Record<string, string>>;
}

export function dependsOn(manifest: PackageJson | undefined, name: string): boolean {
  return name in { ...manifest?.dependencies, ...manifest?.devDependencies };
}

/** What an edit is for, as it completes "To …", and the lines for the user to add should it fail. */
export interface Step {
  readonly purpose: string;
  readonly byHand: string;
}

/** The user's project. Paths start at its top. It notes what was changed, and what is left for the user to do. */
export class Project {
  readonly changes: string[] = [];
  readonly todo: string[] = [];
  private readonly ts: typeof Ts;

  constructor(
    private readonly tree: Tree,
    readonly sourceRoot: string,
  ) {
    this.ts = loadTypeScript();
  }

  /** The folder of the app, which in a monorepo is not the top. */
  inApp(path: string): string {
    return posix.join(posix.dirname(this.sourceRoot), path);
  }

  read(path: string): string | undefined {
    return this.tree.read(path)?.toString();
  }

  list(folder: string): ReturnType<Tree['getDir']> {
    try {
      const { subdirs, subfiles } = this.tree.getDir(folder);
      return { subdirs, subfiles };
    } catch {
      return { subdirs: [], subfiles: [] };
    }
  }

  /** Comments are allowed. Nothing if the file is missing or broken. */
  json<Shape = PackageJson>(path: string): Shape | undefined {
    const text = this.read(path);
    return text === undefined
      ? undefined
      : (this.ts.parseConfigFileTextToJson(path, text).config as Shape | undefined);
  }

  parse(path: string): SourceFile | undefined {
    const text = this.read(path);
    const file = text === undefined ? undefined : new SourceFile(this.ts, path, text);
    return file?.isBroken ? undefined : file;
  }

  /** `change` gives false where it cannot edit safely. The file then stays as it is. */
  edit(path: string, { purpose, byHand }: Step, change: (file: SourceFile) => boolean): boolean {
    const file = this.parse(path);
    if (!file || !change(file) || new SourceFile(this.ts, path, file.result).isBroken) {
      this.todo.push(`${path} was left alone. To ${purpose}, add:\n${byHand.replace(/^/gm, '    ')}`);
      return false;
    }
    this.write(path, file.result, purpose);
    return true;
  }

  /** Never replaces a file. */
  create(path: string, content: string | Buffer, purpose: string): void {
    if (this.read(path) === undefined) this.write(path, content, purpose);
  }

  write(path: string, content: string | Buffer, purpose: string): void {
    const earlier = this.read(path);
    if (earlier === content) return;
    if (earlier === undefined) this.tree.create(path, content);
    else this.tree.overwrite(path, content);
    this.changes.push(`${path}: to ${purpose}`);
  }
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
