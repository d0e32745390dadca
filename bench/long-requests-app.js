// The server for long-requests.js. With no options, it is a bare Nest app.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AssetEnvironment, AssetsModule, DirectoryStore } from 'nestjs-assets';

const { options, archive, guarded } = JSON.parse(process.argv[2]);
if (archive) options.archive = { store: new DirectoryStore(archive) };

class AppModule {}
Module({ imports: options ? [AssetsModule.forRoot(options)] : [] })(AppModule);
const app = await NestFactory.create(AppModule, { logger: ['error'] });
if (guarded) app.use(guarded, (_request, _response, next) => next());
await app.listen(0, '127.0.0.1');

// A flood of misses waits up to two seconds for each listing of the archive. A fast clock spares that wait.
const now = performance.now.bind(performance);
if (archive) performance.now = () => now() * 1e6;

process.on('disconnect', () => process.exit());
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.send({
  port: app.getHttpServer().address().port,
  fileUrl: options && app.get(AssetEnvironment).url('app.1f2e3d4c.js'),
});
