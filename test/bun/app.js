// An app on the built library, for any runtime: app.js <adapter> <settings as JSON>
import 'reflect-metadata';
import { ServerResponse } from 'node:http';
import { Controller, Get, Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AssetsModule } from '../../dist/esm/index.js';

const [adapter, settings] = process.argv.slice(2);
const { root, guardedRoot, siteRoot } = JSON.parse(settings);
const secret = 'a secret that is at least 32 characters long';
const load = async (name) => (await import(name)).default;

const ADAPTERS = {
  express: async () => new (await import('@nestjs/platform-express')).ExpressAdapter(),
  fastify: async () => new (await import('@nestjs/platform-fastify')).FastifyAdapter(),
  node: async () => new (await import('@nestjs/platform-node')).NodeAdapter(),
};

/** `hook` gets the framework's request, the runtime's response, and the framework's. */
function onEachRequest(app, hook) {
  if (adapter !== 'fastify')
    return app.use((request, response, next) => (hook(request, response, response), next()));
  const fastify = app.getHttpAdapter().getInstance();
  fastify.addHook('onRequest', async (request, reply) => void hook(request, reply.raw, reply));
}

/** Replaces `writeHead` ahead of the module, so that `hook` runs after any replacement of ours. */
const aroundWriteHead = (hook) => (app) =>
  onEachRequest(app, (_request, response) => {
    const writeHead = response.writeHead.bind(response);
    response.writeHead = (status) => (hook(response, (headers) => writeHead(status, headers)), response);
  });

const COOKIE_SETTERS = {
  'express-session': async (app) =>
    app.use((await load('express-session'))({ secret, resave: false, saveUninitialized: true })),
  'cookie-session': async (app) => {
    app.use((await load('cookie-session'))({ secret }));
    onEachRequest(app, (request) => (request.session.seen = true));
  },
  'res.cookie()': (app) => onEachRequest(app, (_request, response) => response.cookie('a', '1')),
  '@fastify/cookie': async (app) => {
    await app.register(await load('@fastify/cookie'));
    onEachRequest(app, (_request, _response, reply) => reply.setCookie('a', '1'));
  },
  '@fastify/session': async (app) => {
    await app.register(await load('@fastify/cookie'));
    await app.register(await load('@fastify/session'), { secret, cookie: { secure: false } });
  },
  'an early header': (app) =>
    onEachRequest(app, (_request, response) => response.setHeader('Set-Cookie', 'a=1')),
  "the prototype's setHeader": aroundWriteHead((response, writeHead) => {
    ServerResponse.prototype.setHeader.call(response, 'SET-COOKIE', 'a=1');
    writeHead();
  }),
  'an argument of writeHead': aroundWriteHead((_response, writeHead) => writeHead({ 'set-cookie': 'a=1' })),
  'a hook that flushes the headers': aroundWriteHead((response, writeHead) => {
    writeHead(['Set-Cookie', 'a=1']);
    // With or without the module, Bun 1.4 throws on a flush from within `end`, which is how Express sends the route.
    if (response.req.url !== '/hello') response.flushHeaders();
  }),
};

class Hello {
  greet() {
    return 'hello';
  }
}
Get()(Hello.prototype, 'greet', Object.getOwnPropertyDescriptor(Hello.prototype, 'greet'));
Controller('hello')(Hello);

const keyGuard = { canActivate: (context) => context.switchToHttp().getRequest().headers.key === 'right' };

async function start({ cookie, compression, site }) {
  class AppModule {
    configure(consumer) {
      const refuse = (_request, response) => void response.writeHead(401).end();
      if (!site) consumer.apply(refuse).forRoutes('assets/admin/*path');
    }
  }
  const registrations = site
    ? [{ root: siteRoot, site: true, private: false }]
    : [
        { root, private: false },
        { root: guardedRoot, name: 'guarded', baseUrl: '/guarded', decorators: [UseGuards(keyGuard)] },
        { root, name: 'bypass', baseUrl: '/bypass', bypassFramework: true },
      ];
  const imports = registrations.map((options) => AssetsModule.forRoot(options));
  Module({ imports, controllers: [Hello] })(AppModule);
  const app = await NestFactory.create(AppModule, await ADAPTERS[adapter](), { logger: ['error'] });
  if (compression && adapter === 'fastify') await app.register(await load('@fastify/compress'));
  else if (compression) app.use((await load('compression'))());
  if (cookie) await COOKIE_SETTERS[cookie](app);
  await app.listen(0, '127.0.0.1');
  return app.getHttpServer().address().port;
}

// One process holds many apps, since loading Nest takes longer than all the tests.
const ports = {};
for (const [name, app] of Object.entries(JSON.parse(settings).apps)) ports[name] = await start(app);
console.log(`listening on ${JSON.stringify(ports)}`);
