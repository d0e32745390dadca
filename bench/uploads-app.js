// One contender for uploads, in a process of its own: node uploads-app.js <ours or serve-static> <adapter> <root>
import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ServeStaticModule } from '@nestjs/serve-static';
import { AssetsModule } from 'nestjs-assets';

const [role, adapter, root] = process.argv.slice(2);
const platform = await import(`@nestjs/platform-${adapter}`);
const Adapter = platform.ExpressAdapter ?? platform.FastifyAdapter ?? platform.NodeAdapter;

const started = performance.now();
const served =
  role === 'ours'
    ? AssetsModule.forRoot({ root, baseUrl: '/uploads', uploads: true })
    : ServeStaticModule.forRoot({
        rootPath: root,
        serveRoot: '/uploads',
        renderPath: '/none',
        serveStaticOptions: { fallthrough: true },
      });
class AppModule {}
Module({ imports: [served] })(AppModule);
const app = await NestFactory.create(AppModule, new Adapter(), { logger: ['error'] });
await app.listen(0, '127.0.0.1');
process.send({ origin: await app.getUrl(), startupMs: performance.now() - started });
