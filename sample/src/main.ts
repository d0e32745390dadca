import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { AppModule } from './app.module.js';

const app = await NestFactory.create<NestExpressApplication>(AppModule);
app.setBaseViewsDir('views');
app.enableShutdownHooks();
await app.listen(process.env.PORT ?? 3000, process.env.HOST ?? 'localhost');
console.log(`Open ${await app.getUrl()}`);
