import { AssetConfigError, messageOf } from '../messages/errors.js';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function stringsIn(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item): item is string => typeof item === 'string') : [];
}

export function parseJson(text: string, label: string, what: string, fix: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The error may quote several lines of the text.
    const cause = messageOf(error).replace(/\s+/g, ' ');
    throw new AssetConfigError(`${label}: the ${what} is not valid JSON (${cause}). ${fix}`);
  }
}

/** Returns a function that gives the line of a key. It scans the text once, when a message first needs a line. */
export function keyLines(text: string): (key: string) => number | undefined {
  let lines: Map<string, number> | undefined;
  return (key) => {
    if (!lines) {
      lines = new Map();
      for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
        for (const [, literal, colon] of line.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g)) {
          const name = colon ? (JSON.parse(literal!) as string) : undefined;
          if (name !== undefined && !lines.has(name)) lines.set(name, index + 1);
        }
      }
    }
    return lines.get(key);
  };
}
