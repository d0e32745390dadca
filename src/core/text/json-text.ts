import { AssetConfigError, messageOf } from '../messages/errors.js';
import { lineAt } from '../messages/paths.js';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function stringsIn(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item): item is string => typeof item === 'string') : [];
}

export function parseJson(
  text: string,
  label: string,
  what: string = 'manifest',
  howToRebuild: string = 'Run the build',
): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const offset = errorOffset(text, messageOf(error));
    const cause =
      offset >= text.trimEnd().length
        ? 'it ends too early'
        : `unexpected ${JSON.stringify(text.slice(offset, offset + 20).split(/[\r\n]/)[0] || text[offset])}`;
    throw new AssetConfigError(
      `${label}:${lineAt(text, offset)}: the ${what} is not valid JSON: ${cause}. ${howToRebuild} again, or fix that line.`,
    );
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

/** V8 names no position for an unexpected token, so search for the shortest prefix that has one. */
function errorOffset(text: string, message: string): number {
  if (!message.startsWith('Unexpected token')) {
    return Number(/at position (\d+)/.exec(message)?.[1] ?? text.length);
  }
  let [good, bad] = [0, text.length];
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    if (hasUnexpectedToken(text.slice(0, middle))) bad = middle;
    else good = middle;
  }
  return good;
}

function hasUnexpectedToken(text: string): boolean {
  try {
    JSON.parse(text);
    return false;
  } catch (error) {
    return messageOf(error).startsWith('Unexpected token');
  }
}
