import { inspect } from 'node:util';
import { AssetConfigError } from '../core/messages/errors.js';
import { didYouMean } from '../core/messages/suggest.js';
import { isObject } from '../core/text/json-text.js';

export interface Rule {
  /** Completes "must be …". */
  readonly expects: string;
  readonly accepts: (value: unknown) => boolean;
  readonly required?: boolean;
  readonly fields?: Rules;
}

export type Rules = Readonly<Record<string, Rule>>;

export const BOOLEAN: Rule = { expects: 'true or false', accepts: (value) => typeof value === 'boolean' };
export const FUNCTION: Rule = { expects: 'a function', accepts: (value) => typeof value === 'function' };
export const LIST: Rule = { expects: 'an array', accepts: Array.isArray };

export function text(expects: string, pattern: RegExp): Rule {
  return { expects, accepts: (value) => typeof value === 'string' && pattern.test(value) };
}

export function wholeNumber(least: number, most: number = Infinity): Rule {
  return {
    expects: `a whole number ${most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  };
}

export function group(fields: Rules): Rule {
  return { expects: `an object with ${Object.keys(fields).join(', ')}`, accepts: isObject, fields };
}

export function badOption(name: string, cause: string): AssetConfigError {
  return new AssetConfigError(`The assets option "${name}" ${cause}`);
}

/**
 * Throws for an unknown option or a bad value. `misplaced` gives the message for an option that exists, but belongs
 * somewhere else.
 */
export function checkOptions(
  options: unknown,
  rules: Rules,
  misplaced?: (name: string) => string | undefined,
  parent: string = '',
): void {
  if (!isObject(options))
    throw new AssetConfigError(`The assets options must be an object, not ${show(options)}.`);
  for (const name of Object.keys(options)) {
    if (Object.hasOwn(rules, name)) continue;
    const hint =
      didYouMean(name, Object.keys(rules)) || ` The options are: ${Object.keys(rules).join(', ')}.`;
    throw badOption(parent + name, misplaced?.(name) ?? `is unknown.${hint}`);
  }
  for (const [name, { expects, accepts, required, fields }] of Object.entries(rules)) {
    const value = options[name];
    if (value === undefined && !required) continue;
    if (!accepts(value)) throw badOption(parent + name, `must be ${expects}, not ${show(value)}.`);
    if (fields && isObject(value)) checkOptions(value, fields, undefined, `${parent}${name}.`);
  }
}

/** Shows a value in a message, without its properties, since a client or a store may hold credentials. */
function show(value: unknown): string {
  return inspect(value, { depth: Array.isArray(value) ? 0 : -1, maxStringLength: 80, maxArrayLength: 3 });
}
