// One contender, in a process of its own: node server.js <kind> <root> <port> [archive folder, or port of a twin] [release folder]
import 'reflect-metadata';
import { hash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BrotliCompress, Gzip } from 'node:zlib';
import { Controller, Get, Header, Module, Param, Req, Res } from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';

const [kind, root, port, extra, release] = process.argv.slice(2);
const [ownRole, adapter] = kind.split(':');

// A process loads only its own contender and adapter, since `visit` counts all its CPU time and memory.
const isPeer = ownRole.endsWith('-static');
const { ServeStaticModule } = isPeer ? await import('@nestjs/serve-static') : {};
const { AssetsModule, DirectoryStore, RenderPage } = isPeer ? {} : await import('nestjs-assets');
const ADAPTER_NAMES = { express: 'ExpressAdapter', fastify: 'FastifyAdapter', node: 'NodeAdapter' };

/** The ceilings do the least that a server can: one look-up, two headers and a buffer. */
function readyBuffers(
  headersOf = (body) => ({ 'Content-Type': 'text/javascript', 'Content-Length': body.length }),
) {
  const files = new Map(
    readdirSync(root).map((name) => {
      const body = readFileSync(join(root, name));
      return [`/assets/${name}`, { body, headers: headersOf(body) }];
    }),
  );
  return (request, response) => {
    const { body, headers } = files.get(request.url);
    response.writeHead(200, headers).end(body);
  };
}

/** The headers that the module sends with a hashed file, to a request with `Authorization`. */
function moduleHeaders(body) {
  return {
    'Content-Type': 'text/javascript; charset=utf-8',
    'Content-Length': body.length,
    'Cache-Control': 'private, max-age=31536000, immutable',
    ETag: `"${hash('sha256', body, 'base64url')}"`,
    'Last-Modified': new Date().toUTCString(),
    'Accept-Ranges': 'bytes',
    'X-Content-Type-Options': 'nosniff',
  };
}

function ceilingController(headersOf) {
  const send = readyBuffers(headersOf);
  class Ceiling {
    serve(request, response) {
      if (adapter !== 'fastify') return send(request, response);
      response.hijack();
      send(request.raw, response.raw);
    }
  }
  const { prototype } = Ceiling;
  Req()(prototype, 'serve', 0);
  Res()(prototype, 'serve', 1);
  Get(adapter === 'fastify' ? '*' : '*path')(
    prototype,
    'serve',
    Object.getOwnPropertyDescriptor(prototype, 'serve'),
  );
  Controller('assets')(Ceiling);
  return Ceiling;
}

function apiController() {
  class Users {
    find() {
      return { name: 'Ada' };
    }
  }
  Get(':id')(Users.prototype, 'find', Object.getOwnPropertyDescriptor(Users.prototype, 'find'));
  Controller('users')(Users);
  return Users;
}

/** Tells what this process has cost so far, and how many bytes went into each of its compressors. */
function usageController() {
  const inputs = new WeakMap();
  const compressors = [];
  for (const { prototype } of [BrotliCompress, Gzip]) {
    const transform = prototype._transform;
    prototype._transform = function (chunk, ...rest) {
      if (!inputs.has(this)) inputs.set(this, compressors.push(0) - 1);
      compressors[inputs.get(this)] += chunk.length;
      transform.call(this, chunk, ...rest);
    };
  }
  class Usage {
    show() {
      const { user, system } = process.cpuUsage();
      const [, peak] = /VmHWM:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
      return { seconds: (user + system) / 1e6, mebibytes: peak / 1024, compressors };
    }
  }
  Get()(Usage.prototype, 'show', Object.getOwnPropertyDescriptor(Usage.prototype, 'show'));
  Controller('usage')(Usage);
  return Usage;
}

/** A page whose title comes from its URL. `decorators` say how the result of `answer` is sent. */
function shareController(answer, ...decorators) {
  class Share {
    show(id) {
      return answer(`Album ${id}`);
    }
  }
  const { prototype } = Share;
  Param('id')(prototype, 'show', 0);
  const descriptor = Object.getOwnPropertyDescriptor(prototype, 'show');
  Object.defineProperty(
    prototype,
    'show',
    Reflect.decorate([Get(':id'), ...decorators], prototype, 'show', descriptor),
  );
  Controller('share')(Share);
  return Share;
}

/** What an app writes by hand, at its cheapest: it escapes nothing. */
function replacingController() {
  const page = readFileSync(join(root, 'index.html'), 'utf8');
  return shareController(
    (title) => page.replace('<title>App</title>', `<title>${title}</title>`),
    Header('Content-Type', 'text/html; charset=utf-8'),
    Header('Cache-Control', 'private, no-cache'),
  );
}

const siteWith = (site) => [AssetsModule.forRoot({ root, site })];

async function releaseWith(options) {
  const library = await import(pathToFileURL(join(release, 'dist/esm/index.js')).href);
  return [library.AssetsModule.forRoot({ root, ...options })];
}

const PAGE_MODULES = {
  'plain-page': () => ({ imports: siteWith(true) }),
  'site-page': () => ({ imports: siteWith({ page: { data: { config: { apiUrl: '/api' } } } }) }),
  'function-page': () => ({
    imports: siteWith({ page: ({ url }) => ({ title: `Album ${url.slice('/share/'.length)}` }) }),
  }),
  'replaced-page': () => ({ imports: siteWith(true), controllers: [replacingController()] }),
  'render-page': () => ({
    imports: siteWith(true),
    controllers: [shareController((title) => ({ title }), RenderPage())],
  }),
};

/** An API under a global prefix, and what serves a site beside it. */
const SITE_MODULES = {
  api: () => [],
  site: () => siteWith(true),
  'site-api': () => siteWith(true),
  'release-api': () => releaseWith({ site: true }),
  'site-static': () => [
    ServeStaticModule.forRoot({ rootPath: root, serveStaticOptions: { fallthrough: true } }),
  ],
};

/** The same sites, with a route that tells their cost. */
const METERED = { metered: 'site', 'metered-static': 'site-static' };

class TokenGuard {
  canActivate(context) {
    return context.switchToHttp().getRequest().headers.authorization === 'Bearer bench';
  }
}

/** Two processes differ by more than these roles do from their twins, so each pair shares one. */
const TWINS = {
  site: 'api',
  unguarded: 'release',
  'plain-page': 'release-page',
  'site-api': 'release-api',
  guarded: 'guarded-ceiling',
  'site-page': 'plain-page',
  'render-page': 'replaced-page',
  'function-page': 'render-page',
};

async function moduleMetadata(role) {
  const providers = [{ provide: APP_GUARD, useClass: TokenGuard }];
  if (role === 'guarded') return { imports: [AssetsModule.forRoot({ root })], providers };
  if (role === 'guarded-ceiling') return { controllers: [ceilingController(moduleHeaders)], providers };
  if (role === 'unguarded') return { imports: [AssetsModule.forRoot({ root })] };
  if (role === 'release') return { imports: await releaseWith({}) };
  if (role === 'release-page') return { imports: await releaseWith({ site: true }) };
  if (role in PAGE_MODULES) return PAGE_MODULES[role]();
  if (role in SITE_MODULES) return { imports: await SITE_MODULES[role](), controllers: [apiController()] };
  if (role in METERED)
    return { imports: SITE_MODULES[METERED[role]](), controllers: [apiController(), usageController()] };
  if (role === 'ceiling') return { controllers: [ceilingController()] };
  if (role === 'serve-static') {
    const serveStaticOptions = { maxAge: 31536000000, immutable: true, fallthrough: true };
    return {
      imports: [
        ServeStaticModule.forRoot({
          rootPath: root,
          serveRoot: '/assets',
          renderPath: '/none',
          serveStaticOptions,
        }),
      ],
    };
  }
  const archive = extra ? { store: new DirectoryStore(extra) } : undefined;
  if (role === 'deltas') {
    const manifestPath = join(root, 'manifest.json');
    const source = existsSync(manifestPath) ? { manifestPath } : { site: true };
    return {
      imports: [
        AssetsModule.forRoot({ root, ...source, compress: true, archive: { ...archive, deltas: true } }),
      ],
    };
  }
  return { imports: [AssetsModule.forRoot({ root, bypassFramework: role === 'bypass', archive })] };
}

if (ownRole === 'bare') createServer(readyBuffers()).listen(port, '127.0.0.1');
else if (ownRole === 'sirv') {
  const { default: sirv } = await import('sirv');
  const serve = sirv(root, { etag: true, maxAge: 31536000, immutable: true });
  createServer((request, response) => {
    request.url = request.url.slice('/assets'.length);
    serve(request, response);
  }).listen(port, '127.0.0.1');
} else {
  if (ownRole in TWINS && extra) await listen(TWINS[ownRole], extra);
  await listen(ownRole, port);
}

async function listen(role, at) {
  class AppModule {}
  Module(await moduleMetadata(role))(AppModule);
  const http = new (await import(`@nestjs/platform-${adapter}`))[ADAPTER_NAMES[adapter]]();
  const app = await NestFactory.create(AppModule, http, { logger: ['error'] });
  if (role in SITE_MODULES || role in METERED) app.setGlobalPrefix('api');
  await app.listen(at, '127.0.0.1');
}
