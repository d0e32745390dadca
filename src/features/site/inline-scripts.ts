import { randomBytes } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import type { HtmlOutline } from './html-outline.js';
import type { HeaderRecord, HeaderSource } from '../../core/http/reply.js';
import {
  allowsAll,
  ENFORCED,
  parsePolicies,
  type Policy,
  REPORTED,
  restrictionOf,
  writePolicies,
} from './policy.js';
import type { PolicyWarnings } from './policy-warnings.js';

/** The policies to send in place of the app's, and the nonce that they name. */
export interface Allowance {
  readonly headers: HeaderRecord;
  readonly nonce?: string;
}

/** By default, nginx refuses a reply whose headers are larger than this. */
const MAX_HEADER_BYTES = 4096;
/** For the status line, and the headers that are still to come. */
const RESERVED_BYTES = 512;

/** Adds a page's inline scripts to the app's Content-Security-Policy, or warns that the policy blocks them. */
export class InlineScripts {
  constructor(
    private readonly isAllowed: boolean,
    private readonly warnings: PolicyWarnings,
  ) {}

  /** Returns `undefined` if the app's policies are to be sent unchanged. */
  allow(
    path: string,
    { scripts, needsNonce, hasEventHandlers }: HtmlOutline,
    response: HeaderSource,
    custom: HeaderRecord,
  ): Allowance | undefined {
    if (scripts.length === 0 && !hasEventHandlers) return undefined;
    if (!this.isAllowed && this.warnings.warned.has('inline-scripts')) return undefined;
    const headers = [ENFORCED, REPORTED].map((name) => {
      const policies = parsePolicies(custom[name] ?? response.getHeader(name));
      return {
        name,
        policies,
        blocking: policies.filter((policy) => !allowsAll(scripts, policy)),
      };
    });
    this.warn(path, headers[0]!.blocking, hasEventHandlers && headers[0]!.policies.some(blocksHandlers));
    const blocking = headers.flatMap((header) => header.blocking);
    if (!this.isAllowed || blocking.length === 0) return undefined;

    const hashes = [...new Set(scripts.map(({ hash }) => hash))];
    const size = sizeOf({ ...response.getHeaders(), ...custom }) + blocking.length * hashes.join(' ').length;
    // If the hashes would make the headers too large, one nonce allows all the scripts instead.
    const isTooLarge = size + RESERVED_BYTES > MAX_HEADER_BYTES;
    const nonce = needsNonce || isTooLarge ? randomBytes(16).toString('base64') : undefined;
    // Our nonce replaces any nonce that a script had, so even a policy that allowed the script must name ours.
    for (const policy of nonce ? headers.flatMap((header) => header.policies) : blocking)
      addSources(policy, nonce ? [`'nonce-${nonce}'`] : hashes);
    const changed = headers.filter(({ policies }) => policies.length > 0);
    return {
      nonce,
      headers: Object.fromEntries(changed.map(({ name, policies }) => [name, writePolicies(policies)])),
    };
  }

  private warn(path: string, blocking: readonly Policy[], blocksHandlers: boolean): void {
    const handlers =
      `Event-handler attributes, such as onload, stay blocked${blocksHandlers ? `, and ${path} has some` : ''}: ` +
      'move their code to a script.';
    // We compute only SHA-256, and a policy with other hashes was written for its page.
    const isBlocked = !this.isAllowed && blocking.some((policy) => !/'sha(?:384|512)-/i.test(policy.join()));
    if (isBlocked)
      this.warnings.warn(
        'inline-scripts',
        `The app's Content-Security-Policy blocks the inline scripts of ${path}, so the site may stay blank. ` +
          `Set "site.allowInlineScripts" to true, which allows the build's own and no others. ${handlers}`,
      );
    else if (blocksHandlers)
      this.warnings.warn(
        'handlers',
        `The app's Content-Security-Policy blocks a part of ${path}, with or without "site.allowInlineScripts". ${handlers} ` +
          'In Angular, turn "inlineCritical" off.',
      );
  }
}

function blocksHandlers(policy: Policy): boolean {
  return restrictionOf(policy, 'script-src-attr')?.includes("'unsafe-hashes'") === false;
}

function addSources(policy: Policy, added: readonly string[]): void {
  const directive = restrictionOf(policy, 'script-src-elem');
  if (!directive) return;
  const [name, ...sources] = directive;
  const allowed = [...new Set([...sources.filter((source) => source.toLowerCase() !== "'none'"), ...added])];
  // In `default-src`, a hash would also turn off `'unsafe-inline'` for styles.
  if (name!.toLowerCase() === 'default-src') policy.push(['script-src', ...allowed]);
  else directive.splice(1, Infinity, ...allowed);
}

function sizeOf(headers: OutgoingHttpHeaders): number {
  return Object.entries(headers).reduce(
    (sum, [name, value]) => sum + name.length + String(value).length + 4,
    0,
  );
}
