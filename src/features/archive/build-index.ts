import { sha256 } from '../../core/files/build-file.js';
import { isObject, type JsonObject } from '../../core/text/json-text.js';

export const FORMAT = 1;
/** Larger files are stored in parts, so that each can be checked before it is sent, and a range needs few. */
export const PART_BYTES = 2 * 1024 * 1024;

/** One URL of a build. */
export interface IndexedFile {
  readonly path: string;
  /** The version query, or '' where the path is fingerprinted. */
  readonly query: string;
  readonly immutable: boolean;
  readonly sha256: string;
  readonly size: number;
  readonly modified: number;
  /** The hashes of its parts, where it has more than one. */
  readonly parts?: readonly string[];
}

/** The list of a build's URLs, stored as `builds/<id>.json`. A build counts as published once its index exists. */
export interface BuildIndex {
  readonly published: number;
  readonly files: readonly IndexedFile[];
}

export type UnusableIndex = 'absent' | 'damaged' | 'newer';

/** A piece of a file, stored as one object under its hash. A file of up to `PART_BYTES` has one part. */
export interface Part {
  readonly digest: string;
  readonly start: number;
  readonly size: number;
}

export function urlKey(path: string, query: string): string {
  return JSON.stringify([path, query]);
}

export function partsOf({ sha256: digest, size, parts = [digest] }: IndexedFile): Part[] {
  return parts.map((part, position) => {
    const start = position * PART_BYTES;
    return { digest: part, start, size: Math.min(PART_BYTES, size - start) };
  });
}

/** The same on every machine for the same URLs and bytes. */
export function buildIdOf(files: readonly IndexedFile[]): string {
  const lines = files.map((file) =>
    JSON.stringify([file.path, file.query, file.immutable, file.sha256, file.size]),
  );
  return sha256(lines.sort().join('\n')).slice(0, 16);
}

export function encodeIndex({ published, files }: BuildIndex): Buffer {
  const checksum = sha256(JSON.stringify(files));
  return Buffer.from(JSON.stringify({ format: FORMAT, published, checksum, files }));
}

export function decodeIndex(bytes: Buffer, id: string): BuildIndex | UnusableIndex {
  const index = parseIndex(bytes);
  if (typeof index === 'string') return index;
  const { published, files } = index;
  return files.every(isIndexedFile) && buildIdOf(files) === id ? { published, files } : 'damaged';
}

/** Checks only the checksum. Builds share most of their entries, so the caller validates just the ones that are new to it. */
export function parseIndex(bytes: Buffer): { published: number; files: unknown[] } | UnusableIndex {
  const json = jsonObjectIn(bytes);
  if (!json) return 'damaged';
  if (typeof json.format === 'number' && json.format > FORMAT) return 'newer';
  const { format, published, checksum, files } = json;
  const isIntact =
    format === FORMAT &&
    typeof published === 'number' &&
    Array.isArray(files) &&
    // In an index that we wrote, `files` comes last, so its text can be hashed without serializing it again.
    (checksum === sha256(bytes.subarray(bytes.indexOf('['), -1)) ||
      checksum === sha256(JSON.stringify(files)));
  return isIntact ? { published, files } : 'damaged';
}

/** Nothing if the stored bytes are damaged. */
export function jsonObjectIn(bytes: Buffer): JsonObject | undefined {
  try {
    const json: unknown = JSON.parse(bytes.toString());
    return isObject(json) ? json : undefined;
  } catch {
    return undefined;
  }
}

export function isIndexedFile(file: unknown): file is IndexedFile {
  if (!isObject(file) || !Number.isSafeInteger(file.size)) return false;
  const parts = file.parts ?? [file.sha256];
  return (
    typeof file.path === 'string' &&
    typeof file.query === 'string' &&
    typeof file.modified === 'number' &&
    Array.isArray(parts) &&
    parts.length === Math.max(1, Math.ceil((file.size as number) / PART_BYTES)) &&
    [file.sha256, ...(parts as unknown[])].every(
      (digest) => typeof digest === 'string' && /^[0-9a-f]{64}$/.test(digest),
    )
  );
}
