// Translates the options of `@nestjs/serve-static`, `express.static` and `@fastify/static` into ours.

import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import type { StaticFolder } from '../read/static-folders.js';
import { quote, type SourceFile } from '../source-file.js';
import { objectCode } from '../steps/register.js';

/** These are carried over in one way or another, or concern what the module decides for each file. */
const KNOWN = new Set(
  `rootPath root serveRoot prefix useGlobalPrefix serveStaticOptions exclude renderPath fallthrough index redirect
  setHeaders dotfiles cacheControl maxAge immutable etag lastModified acceptRanges preCompressed decorateReply
  wildcard`.split(/\s+/),
);
/** What follows `/api` in each way to say "and all below it", such as `/api/(.*)`, `/api*` and `/api/{*path}`. */
const AND_BELOW = /\/?(?:\(\.\*\)|\*\w*|\{\/?\*\w+\}|:\w+[*+]|:\w+\(\.\*\))$/;
const PLAIN_PATH = /^(?:\/[\w.~@-]+)*$/;
/** Prettier's 80 columns, less the indentation in a module. */
const LONGEST_LINE = 72;
const CACHING_HEADER = /^(?:cache-control|pragma|expires|surrogate-control)$/i;

export class StaticOptions {
  private readonly file: SourceFile;
  /** The object for the file server itself, which `ServeStaticModule` has as `serveStaticOptions`. */
  private readonly inner: Ts.ObjectLiteralExpression | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly app: NestApp,
    private readonly served: StaticFolder,
  ) {
    const { file, options } = served;
    const given = file.valueOf('serveStaticOptions', options);
    this.file = file;
    this.inner = given ? file.objectOf(given) : options;
    if (given && !this.inner) this.lose('serveStaticOptions');
  }

  /** Whether an unknown path gets `index.html`. `fallthrough` is on by default on Express, and off on Fastify. */
  get hasFallback(): boolean {
    const { file, served } = this;
    if (!served.entry) return false;
    const renderPath = this.valueOf('renderPath');
    const pattern = renderPath ? file.stringOf(renderPath) : '*';
    const isEveryPath = AND_BELOW.exec(pattern ?? '')?.index === 0;
    if (!isEveryPath && pattern !== '/' && pattern !== '') this.lose('renderPath');
    // serve-static adds a slash of its own, and the doubled one then matches no request.
    if (!isEveryPath || file.stringOf(served.prefix)?.endsWith('/')) return false;
    const fallthrough = this.valueOf('fallthrough')?.getText();
    return fallthrough === undefined ? this.app.platform !== 'Fastify' : fallthrough !== 'false';
  }

  /** Whether any URL gets a page that it does not name. */
  get hasPages(): boolean {
    const isAtTop = this.file.stringOf(this.valueOf('renderPath')) === '/';
    return this.hasFallback || isAtTop || this.valueOf('index')?.getText() !== 'false';
  }

  /** The option `site`. `leftAlone` has the URL paths of other folders, which must get no page. */
  site(leftAlone: readonly string[]): string {
    const { file } = this;
    const index = this.valueOf('index');
    if (index && !/^(?:false|true|\[?["']index\.html["']\]?)$/.test(index.getText())) this.lose('index');
    const exclude = new Set([...this.exclusions(), ...leftAlone.map(quote)]);
    const transform = this.valueOf('transformIndexHtml');
    const fields = [
      `fallback: ${this.hasFallback ? "'index.html'" : 'false'}`,
      ...(exclude.size > 0 ? [`exclude: [${[...exclude].join(', ')}]`] : []),
      // These two are only the nearest options, so `shared` has refused the plan, and the user gets them to read.
      ...(this.valueOf('extensions') ? ['cleanUrls: true'] : []),
      ...(transform && !file.ts.isMethodDeclaration(transform)
        ? [`transform: ${file.codeOf(transform)}`]
        : []),
    ];
    const line = `site: { ${fields.join(', ')} }`;
    return line.length > LONGEST_LINE ? `site: ${objectCode(fields)}` : line;
  }

  /** The options that a site and a plain folder have in common, apart from the folder and its URL. */
  shared(): string[] {
    const { file, served, app } = this;
    for (const property of [served.options, this.inner].flatMap((object) => [
      ...(object?.properties ?? []),
    ])) {
      const key = file.keyOf(property);
      if (!KNOWN.has(key)) this.lose(key);
    }
    if (this.valueOf('maxAge'))
      this.plan.note(
        '"maxAge" is not carried over. A URL with a hash is kept for a year, and any other is checked before each use.',
      );

    // The module serves `.well-known/`, which Express hides unless it is told otherwise.
    const dotfiles = this.valueOf('dotfiles');
    const hidesDotfiles = dotfiles
      ? file.stringOf(dotfiles) !== 'allow'
      : app.platform === 'Express' && app.project.hasFolder(`${served.folder}/.well-known`);
    const headers = this.headers();
    return [
      ...(headers.length > 0 ? [`headers: ${objectCode(headers)}`] : []),
      ...(hidesDotfiles ? ["ignore: ['.*']"] : []),
    ];
  }

  /** The code of each item for `site.exclude`. */
  private exclusions(): string[] {
    const { file } = this;
    const given = this.valueOf('exclude');
    if (!given) return [];
    const value = file.resolve(given);
    return (file.ts.isArrayLiteralExpression(value) ? [...value.elements] : [value]).flatMap((item) => {
      if (file.ts.isRegularExpressionLiteral(item)) return item.text;
      const isTemplate = file.ts.isTemplateExpression(item);
      const pattern = isTemplate ? item.getText().slice(1, -1) : (file.stringOf(item) ?? '?');
      const path = pattern.replace(AND_BELOW, '').replace(/\/$/, '');
      if (isTemplate && !/[*(:]/.test(path.replace(/\$\{.*?\}/g, ''))) return `\`${path}\``;
      if (!PLAIN_PATH.test(path)) return this.lose('exclude');
      if (AND_BELOW.test(pattern)) return path === '' ? '/./' : quote(path);
      // With no wildcard, a pattern covers that one path, whereas a string of ours covers all below it.
      return path === '' ? [] : `/^${path.replace(/[/.]/g, '\\$&')}\\/?$/`;
    });
  }

  /** The headers that `setHeaders` gives every file. Those about caching are the module's to decide. */
  private headers(): string[] {
    const { file } = this;
    const given = this.valueOf('setHeaders');
    if (!given) return [];
    const { body, parameters } = file.resolve(given) as Ts.ArrowFunction;
    if (!body) return this.lose('setHeaders');
    const uses = file
      .findAll(file.ts.isIdentifier, body)
      .filter(({ text }) => text === parameters[0]?.name.getText());
    return uses.flatMap(({ parent: method }) => {
      const call = method.parent;
      const isSetter = /\.(?:set|setHeader|header)$/.test(method.getText()) && file.ts.isCallExpression(call);
      const [name, value] = isSetter ? call.arguments.map((one) => file.stringOf(one)) : [];
      if (CACHING_HEADER.test(name ?? '')) return [];
      const isForEveryFile =
        call === body || (call.parent.parent === body && !/\breturn\b/.test(body.getText()));
      return name && value && isForEveryFile ? `${quote(name)}: ${quote(value)}` : this.lose('setHeaders');
    });
  }

  private valueOf(key: string): Ts.Node | undefined {
    return this.file.valueOf(key, this.served.options) ?? this.file.valueOf(key, this.inner);
  }

  private lose(key: string): never[] {
    this.plan.refuse(
      `In ${this.file.path}, "${key}" has no exact equivalent as it is written. docs/migrating.md has the nearest one.`,
    );
    return [];
  }
}
