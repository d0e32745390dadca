import { Module } from '@nestjs/common';
import hbs from 'hbs';
import { AssetsModule } from 'nestjs-assets';
import { BundlesService } from './bundles.service.js';
import { PagesController } from './pages.controller.js';

@Module({
  imports: [
    AssetsModule.forRoot({
      manifestPath: 'build/manifest.json',
      bundleConfigPath: 'assets.ini',
      helpers: { handlebars: hbs, ejs: true },
    }),
    AssetsModule.forRoot({
      name: 'vite',
      manifestPath: 'build-vite/.vite/manifest.json',
      baseUrl: '/vite-assets',
      integrity: true,
      helpers: { handlebars: hbs, prefix: 'vite' },
    }),
    AssetsModule.forRoot({
      name: 'plain',
      root: 'public',
      baseUrl: '/public',
      helpers: { handlebars: hbs, prefix: 'plain' },
    }),
    AssetsModule.forRoot({
      name: 'spa',
      root: 'spa/dist',
      baseUrl: '/app',
      site: { page: { data: { settings: { greeting: process.env.GREETING ?? 'Hello' } } } },
    }),
  ],
  controllers: [PagesController],
  providers: [BundlesService],
})
export class AppModule {}
