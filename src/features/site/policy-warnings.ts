// Says why a Content-Security-Policy leaves a page blank, where we cannot mend it. A browser says so only in its console.

import type { PageMatch } from '../../core/http/source.js';
import type { Log } from '../../core/messages/log.js';
import type { HtmlOutline } from './html-outline.js';
import { allowsAll, directiveOf, parsePolicies, type Policy, scriptDirectiveOf } from './policy.js';

type Fault = 'scripts' | 'inline-scripts' | 'handlers' | 'base' | 'meta';

export class PolicyWarnings {
  readonly warned: Set<Fault> = new Set();
  /** A page that is sent for another folder may get a `<base>`, so it is checked again there. */
  private readonly checked = { inOwnFolder: new WeakSet<HtmlOutline>(), moved: new WeakSet<HtmlOutline>() };

  constructor(private readonly log: Log) {}

  /** Gives true the first time that it is asked about a page. */
  isDue(built: HtmlOutline, { isMoved }: PageMatch): boolean {
    const checked = isMoved ? this.checked.moved : this.checked.inOwnFolder;
    if (checked.has(built)) return false;
    checked.add(built);
    return true;
  }

  check(path: string, { loads }: HtmlOutline, hasBase: boolean, policies: readonly Policy[]): void {
    const blocked = blockedScriptOf(loads, policies);
    if (blocked !== undefined)
      this.warn(
        'scripts',
        `The app's Content-Security-Policy blocks ${blocked}, which ${path} loads, so the site may stay blank. With 'strict-dynamic', ` +
          `or with no 'self', a script needs a nonce. Add one in "site.transform", or allow 'self' and remove 'strict-dynamic'.`,
      );
    if (hasBase && policies.some(forbidsBase))
      this.warn(
        'base',
        `The app's Content-Security-Policy has base-uri 'none', so browsers ignore the <base> of ${path}, and deep links may stay blank. ` +
          "Set base-uri to 'self', or build the site with absolute URLs.",
      );
  }

  /** Startup cannot check such a page's `<meta>`, since `site.transform` may fill in a nonce. */
  checkTransformed(path: string, sent: HtmlOutline, policies: readonly Policy[]): void {
    this.check(path, sent, sent.base !== undefined, policies);
    const message = checkMetaPolicy(path, sent);
    if (message) this.warn('meta', message);
  }

  warn(fault: Fault, message: string): void {
    if (!this.warned.has(fault)) this.log.warn(message);
    this.warned.add(fault);
  }
}

/** The warning for a page whose own `<meta>` has a policy that blocks its scripts. Such a policy rules only what follows it. */
export function checkMetaPolicy(
  label: string,
  { metaPolicy, scripts, loads }: HtmlOutline,
): string | undefined {
  if (!metaPolicy) return undefined;
  const policies = parsePolicies(metaPolicy.content);
  const laterScripts = scripts.filter(({ nonceSpan }) => nonceSpan.start > metaPolicy.start);
  const laterLoads = loads.filter(({ start }) => start > metaPolicy.start);
  // We compute only SHA-256, and a policy with other hashes was written for its page.
  const blocksInline =
    !/'sha(?:384|512)-/i.test(metaPolicy.content) &&
    policies.some((policy) => !allowsAll(laterScripts, policy));
  const blocked = blocksInline ? 'its inline scripts' : blockedScriptOf(laterLoads, policies);
  return (
    blocked &&
    `${label} has a Content-Security-Policy in a <meta> that blocks ${blocked}, so the site may stay blank. ` +
      '"site.allowInlineScripts" changes only a policy in a header. Correct the <meta>, or send the policy as a header.'
  );
}

/** The URL of a script that is blocked wherever it comes from, since the policy trusts only nonces and hashes. */
function blockedScriptOf(loads: HtmlOutline['loads'], policies: readonly Policy[]): string | undefined {
  for (const policy of policies) {
    const sources = scriptDirectiveOf(policy, 'script-src-elem')?.slice(1);
    if (!sources || !asksForNonce(sources)) continue;
    const blocked = loads.find(
      ({ isRun, nonce, integrity = '' }) =>
        isRun &&
        !sources.includes(`'nonce-${nonce}'`) &&
        !integrity.split(/\s+/).some((hash) => sources.includes(`'${hash}'`)),
    );
    if (blocked) return blocked.url;
  }
  return undefined;
}

/** `'strict-dynamic'` makes browsers ignore `'self'` and every host. */
function asksForNonce(sources: readonly string[]): boolean {
  const lower = sources.map((source) => source.toLowerCase());
  if (lower.includes("'strict-dynamic'")) return true;
  const allowsAddress = lower.some((source) => source === "'self'" || source[0] !== "'");
  return !allowsAddress && lower.some((source) => source.startsWith("'nonce-"));
}

function forbidsBase(policy: Policy): boolean {
  const sources = directiveOf(policy, 'base-uri')?.slice(1);
  return sources?.every((source) => source.toLowerCase() === "'none'") ?? false;
}
