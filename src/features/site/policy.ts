// Reads and writes a Content-Security-Policy.

import type { OutgoingHttpHeaders } from 'node:http';
import type { HeaderRecord, HeaderSource } from '../../core/http/reply.js';
import type { InlineScript } from './html-outline.js';

/** Each directive is its name followed by its sources, as in `['script-src', "'self'"]`. */
export type Policy = string[][];

export const ENFORCED = 'Content-Security-Policy';
export const REPORTED = 'Content-Security-Policy-Report-Only';

/**
 * Whether a reply has a Content-Security-Policy. `custom` holds the headers of the `headers` option, which
 * replace the app's.
 */
export function hasPolicy(response: HeaderSource | undefined, custom: HeaderRecord): boolean {
  return (
    (custom[ENFORCED] ??
      custom[REPORTED] ??
      response?.getHeader(ENFORCED) ??
      response?.getHeader(REPORTED)) !== undefined
  );
}

export function enforcedPoliciesOf(response: HeaderSource | undefined, custom: HeaderRecord): Policy[] {
  return parsePolicies(custom[ENFORCED] ?? response?.getHeader(ENFORCED));
}

export function directiveOf(policy: Policy, wanted: string): string[] | undefined {
  return policy.find(([name]) => name!.toLowerCase() === wanted);
}

/** The directive that rules script elements or attributes. */
export function scriptDirectiveOf(
  policy: Policy,
  specific: 'script-src-elem' | 'script-src-attr',
): string[] | undefined {
  return (
    directiveOf(policy, specific) ?? directiveOf(policy, 'script-src') ?? directiveOf(policy, 'default-src')
  );
}

export function parsePolicies(header: OutgoingHttpHeaders[string]): Policy[] {
  const directivesOf = (policy: string): Policy =>
    policy.split(';').flatMap((directive) => (directive.trim() ? [directive.trim().split(/\s+/)] : []));
  return [header ?? []]
    .flat()
    .join()
    .split(',')
    .map(directivesOf)
    .filter(({ length }) => length > 0);
}

export function writePolicies(policies: readonly Policy[]): string {
  return policies.map((policy) => policy.map((directive) => directive.join(' ')).join(';')).join(', ');
}

/**
 * The directive that rules script elements or attributes, unless all inline code may run (CSP 3, 6.7.3.2 and
 * 6.8.3).
 */
export function restrictionOf(
  policy: Policy,
  specific: 'script-src-elem' | 'script-src-attr',
): string[] | undefined {
  const directive = scriptDirectiveOf(policy, specific);
  const text = directive?.join(' ') ?? '';
  return /'unsafe-inline'/i.test(text) && !/'(?:nonce-|sha\d+-|strict-dynamic')/i.test(text)
    ? undefined
    : directive;
}

export function allowsAll(scripts: readonly InlineScript[], policy: Policy): boolean {
  const directive = restrictionOf(policy, 'script-src-elem');
  if (!directive) return true;
  const sources = new Set(directive);
  return scripts.every(
    ({ hash, nonce }) => sources.has(hash) || (nonce !== undefined && sources.has(`'nonce-${nonce}'`)),
  );
}
