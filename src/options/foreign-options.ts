// The options of `@nestjs/serve-static`, `express.static` and `@fastify/static`, which people bring along when they
// move to this library. The option with the nearest spelling is often the wrong one, as `routePath` is for `rootPath`.

const USE_BASE_URL = 'Use "baseUrl".';
const CACHING =
  'Remove it: caching is decided for each file, and "immutable" names the files that have a hash.';
const ALWAYS_ON = 'Remove it: that is always on.';

const ADVICE: Readonly<Record<string, string>> = {
  rootPath: 'Use "root", and add site: true if the folder has pages.',
  serveRoot: USE_BASE_URL,
  prefix: USE_BASE_URL,
  useGlobalPrefix: 'Put the prefix in "baseUrl".',
  exclude: 'Use "site.exclude", with plain prefixes such as "/api".',
  renderPath: 'Use "site": every path gets its fallback page, except the paths in "site.exclude".',
  transformIndexHtml: 'Use "site.transform".',
  serveStaticOptions:
    'Use "headers" in place of its setHeaders, and "site.fallback" in place of its index. Caching needs no option.',
  setHeaders: 'Use "headers".',
  index:
    'Use "site", which sends the index.html of each folder. "site.fallback" names another fallback page.',
  extensions: 'Use "site.cleanUrls", which sends about.html at /about.',
  redirect: 'Use "site", which adds the slash for a folder that has an index.html.',
  cacheControl: CACHING,
  maxAge: CACHING,
  etag: ALWAYS_ON,
  lastModified: ALWAYS_ON,
  acceptRanges: ALWAYS_ON,
  preCompressed: ALWAYS_ON,
  dotfiles: 'Remove it: of the dotfiles, only .well-known/ and the files that a bundler wrote are served.',
  fallthrough: 'Remove it: your routes come before any page.',
  decorateReply: 'Remove it: the reply is never decorated.',
};

/** Completes `The assets option "name" …`, if the name is an option of another static file server. */
export function explainForeignOption(name: string): string | undefined {
  return Object.hasOwn(ADVICE, name) ? `belongs to another static file server. ${ADVICE[name]}` : undefined;
}
