import { type IndexedFile, isIndexedFile, type Part, partsOf } from '../build-index.js';

/** One content at one URL. */
export interface Version extends IndexedFile {
  /** When the newest build that has this version was published. */
  published: number;
  /** Its position in the table, and so its bit in each build's set of bits. */
  readonly slot: number;
  /** The next version at the same path. */
  next: Version | undefined;
}

/** The URLs of many builds. Builds mostly overlap, so each URL is held once, and a build is a set of bits that says which it has. */
export class UrlTable {
  private readonly byPath = new Map<string, Version>();
  /** Made when first asked for, since only deltas need it. */
  private byDigest?: Map<string, Version[]>;
  private readonly slots: (Version | undefined)[] = [];
  private readonly freeSlots: number[] = [];
  private readonly bitsByBuild = new Map<string, Uint8Array>();

  has(build: string): boolean {
    return this.bitsByBuild.has(build);
  }

  versionsAt(path: string): Version[] {
    const versions: Version[] = [];
    for (let version = this.byPath.get(path); version; version = version.next) versions.push(version);
    return versions;
  }

  versionsOf(digest: string): readonly Version[] {
    if (!this.byDigest) {
      this.byDigest = new Map();
      for (const version of this.slots) if (version) this.indexByDigest(version);
    }
    return this.byDigest.get(digest) ?? [];
  }

  /** The objects that these builds need. Some come more than once. */
  *objectsOf(builds: readonly string[]): Generator<Part, void> {
    const used = this.slotsOf(builds);
    for (const version of this.slots) if (version && hasBit(used, version.slot)) yield* partsOf(version);
  }

  /** Gives false, and adds nothing, if an entry is malformed. */
  add(build: string, { published, files }: { published: number; files: readonly unknown[] }): boolean {
    if (!files.every((file) => this.findEqual(file) ?? isIndexedFile(file))) return false;
    const bits = new Uint8Array((this.slots.length + files.length + 7) >> 3);
    for (const file of files) {
      const version = this.findEqual(file) ?? this.insert(file as IndexedFile);
      version.published = Math.max(version.published, published);
      bits[version.slot >> 3]! |= 1 << (version.slot & 7);
    }
    this.bitsByBuild.set(build, bits);
    return true;
  }

  keepOnly(builds: ReadonlySet<string>): void {
    const gone = [...this.bitsByBuild.keys()].filter((build) => !builds.has(build));
    if (gone.length === 0) return;
    for (const build of gone) this.bitsByBuild.delete(build);
    const used = this.slotsOf(this.bitsByBuild.keys());
    for (const version of this.slots) if (version && !hasBit(used, version.slot)) this.remove(version);
  }

  private slotsOf(builds: Iterable<string>): Uint8Array {
    const used = new Uint8Array((this.slots.length + 7) >> 3);
    for (const build of builds) {
      const bits = this.bitsByBuild.get(build)?.subarray(0, used.length) ?? [];
      for (let at = 0; at < bits.length; at++) used[at]! |= bits[at]!;
    }
    return used;
  }

  private findEqual(entry: unknown): Version | undefined {
    const { path, sha256, query, immutable } = (entry ?? {}) as IndexedFile;
    for (let version = this.byPath.get(path); version; version = version.next) {
      if (version.sha256 === sha256 && version.query === query && version.immutable === immutable)
        return version;
    }
    return undefined;
  }

  private insert({ path, query, immutable, sha256, size, modified, parts }: IndexedFile): Version {
    const slot = this.freeSlots.pop() ?? this.slots.length;
    const next = this.byPath.get(path);
    const version = { path, query, immutable, sha256, size, modified, parts, published: 0, slot, next };
    this.slots[slot] = version;
    this.byPath.set(path, version);
    this.indexByDigest(version);
    return version;
  }

  private indexByDigest(version: Version): void {
    if (!this.byDigest) return;
    const versions = this.byDigest.get(version.sha256) ?? [];
    versions.push(version);
    this.byDigest.set(version.sha256, versions);
  }

  private remove(version: Version): void {
    this.byDigest = undefined;
    this.slots[version.slot] = undefined;
    this.freeSlots.push(version.slot);
    const before = this.versionsAt(version.path).find(({ next }) => next === version);
    if (before) before.next = version.next;
    else if (version.next) this.byPath.set(version.path, version.next);
    else this.byPath.delete(version.path);
  }
}

function hasBit(bits: Uint8Array, slot: number): boolean {
  return ((bits[slot >> 3]! >> (slot & 7)) & 1) === 1;
}
