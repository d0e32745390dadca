import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { digest, folder, write } from '../support/files.js';

export const MANIFEST = '.vite/manifest.json';
/** A file that some releases rewrite under one hashed name, as a careless build step does. */
export const REUSED_NAME = 'assets/patched-a1b2c3d4.js';
export const PLAIN_NAMES = ['app.js', 'config.json', 'docs/terms.txt', 'docs/new/note.txt', 'track.mp3'];

/** The module takes a hashed file for finished once it has been still for two seconds. */
const SAFE_PAUSE_MS = 1500;

export function randomFrom(seed) {
  let draws = 0;
  const below = (limit) => parseInt(digest(`${seed} ${draws++}`, 8), 16) % limit;
  return { below, pick: (items) => items[below(items.length)] };
}

/** Each line names its version, so any mix of two shows. Some sizes repeat, so that a size tells nothing. */
function contentOf(name, version) {
  const lines = name.endsWith('.mp3') ? 20_000 : 20 + (version % 2);
  return `/* ${name} ${String(version).padStart(6)} */\n`.repeat(lines);
}

const hashedName = (stem, content) => `assets/${stem}-e7${digest(content, 6)}.js`;

/** A deployment folder behind a `current` link, which remembers every version of every file. */
export class ChangingDisk {
  readonly home = folder();
  readonly root = join(this.home, 'current');
  readonly versions = new Map<string, Set<string>>();
  /** Files that a busy machine left half written for so long that they may pass for finished. */
  readonly stalled = new Set<string>();
  readonly log: string[] = [];
  /** The hashed scripts of the latest release. */
  scripts: string[] = [];
  private version = 0;
  private patches = 0;
  private release?: string;

  constructor(private readonly random) {
    this.swapLink();
  }

  read(name) {
    const path = join(this.root, name);
    return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  }

  async change() {
    const kind = this.random.pick(['write', 'replace', 'delete', 'halfWrite', 'swapLink', 'rebuild']);
    const name = this.random.pick(kind === 'delete' ? PLAIN_NAMES.slice(1) : PLAIN_NAMES);
    this.log.push(kind === 'swapLink' || kind === 'rebuild' ? kind : `${kind} ${name}`);
    await this[kind](name);
  }

  write(name) {
    write(this.root, { [name]: this.nextVersionOf(name) });
  }

  replace(name) {
    write(this.home, { next: this.nextVersionOf(name) });
    mkdirSync(join(this.root, name, '..'), { recursive: true });
    renameSync(join(this.home, 'next'), join(this.root, name));
  }

  delete(name) {
    rmSync(join(this.root, name), { force: true });
  }

  async halfWrite(name, content = this.nextVersionOf(name)) {
    const [half, start] = [content.length >> 1, Date.now()];
    write(this.root, { [name]: content.slice(0, half) });
    await sleep(this.random.below(150));
    appendFileSync(join(this.root, name), content.slice(half));
    if (Date.now() - start > SAFE_PAUSE_MS) this.stalled.add(name);
  }

  swapLink() {
    const files = this.nextBuild();
    const earlier = this.release;
    this.release = write(join(this.home, `release-${this.version}`), files);
    symlinkSync(this.release!, join(this.home, 'link'));
    renameSync(join(this.home, 'link'), this.root);
    if (earlier && this.random.below(2)) rmSync(earlier, { recursive: true });
  }

  /** As a bundler does, it empties the folder and then writes the files in no useful order. */
  async rebuild() {
    for (const name of readdirSync(this.root)) rmSync(join(this.root, name), { recursive: true });
    const files = Object.entries<string>(this.nextBuild());
    while (files.length > 0) {
      const [[name, content]] = files.splice(this.random.below(files.length), 1);
      if (this.random.below(3) === 0) await this.halfWrite(name, content);
      else write(this.root, { [name]: content });
      await sleep(this.random.below(30));
    }
  }

  private nextVersionOf(name) {
    return this.remember(name, contentOf(name, ++this.version));
  }

  private remember(name, content) {
    this.versions.set(name, (this.versions.get(name) ?? new Set<string>()).add(content));
    return content;
  }

  private nextBuild() {
    const version = ++this.version;
    if (this.random.below(4) === 0) this.patches++;
    const vendorCode = contentOf('vendor', 0);
    const vendor = hashedName('vendor', vendorCode);
    const mainCode = `import "./${vendor.slice('assets/'.length)}";\n${contentOf('main', version)}`;
    const main = hashedName('main', mainCode);
    this.scripts = [main, vendor];
    const tags = [main, vendor, REUSED_NAME].map((path) => `<script type="module" src="/${path}"></script>`);
    const files = {
      ...Object.fromEntries(PLAIN_NAMES.map((name) => [name, contentOf(name, version)])),
      [main]: mainCode,
      [vendor]: vendorCode,
      [REUSED_NAME]: contentOf('patched', this.patches),
      'index.html': `<!doctype html><title>${version}</title>${tags.join('')}<p>${version}</p></html>`,
    };
    for (const [name, content] of Object.entries(files)) this.remember(name, content);
    const manifest = {
      'main.js': { file: main, name: 'main', isEntry: true, imports: ['vendor.js'] },
      'vendor.js': { file: vendor, name: 'vendor' },
      'patched.js': { file: REUSED_NAME, name: 'patched', isEntry: true },
    };
    return { ...files, [MANIFEST]: JSON.stringify(manifest) };
  }
}
