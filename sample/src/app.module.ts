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
      // Anyone may have these files, so a CDN may keep them too.
      private: false,
      helpers: { handlebars: hbs, ejs: true },
    }),
    AssetsModule.forRoot({
      name: 'vite',
      manifestPath: 'build-vite/.vite/manifest.json',
      baseUrl: '/vite-assets',
      private: false,
      integrity: true,
      helpers: { handlebars: hbs, prefix: 'vite' },
    }),
    AssetsModule.forRoot({
      name: 'plain',
      root: 'public',
      baseUrl: '/public',
      private: false,
      helpers: { handlebars: hbs, prefix: 'plain' },
    }),
    AssetsModule.forRoot({
      name: 'spa',
      manifestPath: 'spa/dist/.vite/manifest.json',
      baseUrl: '/app',
      private: false,
      site: { page: { data: { settings: { greeting: process.env.GREETING ?? 'Hello' } } } },
    }),
  ],
  controllers: [PagesController],
  providers: [BundlesService],
})
export class AppModule {}
