import { Controller, Get, Header, Injectable, Module } from '@nestjs/common';
import type { create } from 'express-handlebars';
import { AssetEnvironment, AssetsModule, type AssetsModuleOptions, DirectoryStore } from 'nestjs-assets';

@Injectable()
export class PageService {
  readonly script: string;

  constructor(assets: AssetEnvironment) {
    this.script = assets.urls('app')[0];
  }
}

@Controller()
class PageController {
  @Get(':slug')
  @Header('Content-Type', 'text/html')
  page(): string {
    return '<script src="/assets/a.js"></script><link href="/site.css">';
  }
}

export const store = new DirectoryStore('archive');

const options: AssetsModuleOptions = {
  manifestPath: 'build/manifest.json',
  bundleConfigPath: 'assets.ini',
  rewriteHtml: true,
  archive: { store },
};

// The types of express-handlebars do not show `registerHelper`, and must fit all the same.
export const helpersOf = (handlebars: ReturnType<typeof create>): AssetsModuleOptions['helpers'] => ({
  handlebars,
});

// @ts-expect-error The types must be the package's own, and not `any`.
export const misspelt: AssetsModuleOptions = { manifest: '' };

@Module({
  imports: [
    AssetsModule.forRoot(options),
    AssetsModule.forRoot({
      name: 'root',
      root: 'public',
      baseUrl: '/',
      rewriteHtml: true,
      ignore: ['*.draft'],
    }),
    AssetsModule.forRoot({ name: 'site', root: 'site', baseUrl: '/app', site: true }),
  ],
  controllers: [PageController],
  providers: [PageService],
})
export class AppModule {}
