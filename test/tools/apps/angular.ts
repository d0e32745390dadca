import { type App, fontOf, PHOTOS, HEAD, lazyCss, mainCss } from './common.js';

/** The settings of `ng new --zoneless` that bear on a production build. */
const workspace = ({ i18n, polyfills }: { i18n?: object; polyfills?: string[] } = {}) => ({
  version: 1,
  projects: {
    app: {
      projectType: 'application',
      root: '',
      sourceRoot: 'src',
      i18n,
      architect: {
        build: {
          builder: '@angular/build:application',
          options: {
            browser: 'src/main.ts',
            polyfills,
            tsConfig: 'tsconfig.json',
            assets: [{ glob: '**/*', input: 'public' }],
            styles: ['src/styles.css'],
          },
          configurations: { production: { outputHashing: 'all' } },
          defaultConfiguration: 'production',
        },
        serve: { builder: '@angular/build:dev-server', options: { buildTarget: 'app:build' } },
      },
    },
  },
});

export const angular: App = {
  name: 'angular',
  packages: [
    ...['cli', 'build'].map((part) => `@angular/${part}@20.3.43`),
    ...['common', 'compiler', 'compiler-cli', 'core', 'localize', 'platform-browser', 'router'].map(
      (part) => `@angular/${part}@20.3.36`,
    ),
    'rxjs@7.8.2',
    'tslib@2.9.1',
    'typescript@5.9.3',
  ],
  command: ['@angular/cli/bin/ng.js', 'build'],
  output: 'dist/app/browser',
  publicFolder: 'public',
  hashed: /\.(?!html$)\w+$/,
  intruders: ['vendor-polyfill.js', 'chunk-OVERRIDE.js', 'media/logo-FACEBOOK.png'],
  sources: (release) => ({
    'angular.json': workspace(),
    'tsconfig.json': {
      compilerOptions: {
        strict: true,
        skipLibCheck: true,
        isolatedModules: true,
        experimentalDecorators: true,
        importHelpers: true,
        target: 'ES2022',
        module: 'preserve',
        types: [],
      },
      include: ['src/**/*.ts'],
    },
    'src/index.html': `<!doctype html><html><head>${HEAD}<base href="/"><link rel="icon" href="favicon.ico"></head><body><app-root></app-root></body></html>`,
    'src/main.ts': `
      import { Component, provideZonelessChangeDetection } from '@angular/core';
      import { bootstrapApplication } from '@angular/platform-browser';
      import { provideRouter, RouterLink, RouterOutlet } from '@angular/router';
      @Component({
        selector: 'app-root',
        imports: [RouterLink, RouterOutlet],
        template: '<h1>home ${release}</h1>${PHOTOS}<button routerLink="/lazy">Go</button><router-outlet />',
      })
      export class Root {}
      const routes = [{ path: 'lazy', loadComponent: () => import('./lazy').then(({ Lazy }) => Lazy) }];
      bootstrapApplication(Root, { providers: [provideZonelessChangeDetection(), provideRouter(routes)] });`,
    'src/lazy.ts': `
      import { Component } from '@angular/core';
      @Component({ selector: 'app-lazy', template: '<h2>lazy ${release}</h2>', styles: '${lazyCss(release)}' })
      export class Lazy {}`,
    'src/styles.css': mainCss(release),
    'src/font.woff2': fontOf(release),
  }),
};

/** The same app with a folder for each language. In `fr/`, the lazy view says `paresseux <release>`. */
export const angularInTwoLanguages: App = {
  ...angular,
  command: [...angular.command, '--localize'],
  sources: (release) => {
    const sources = angular.sources(release);
    return {
      ...sources,
      'angular.json': workspace({
        i18n: { sourceLocale: 'en', locales: { fr: 'src/fr.json' } },
        polyfills: ['@angular/localize/init'],
      }),
      // Each language has its own copy of the photos.
      'src/main.ts': String(sources['src/main.ts']).replaceAll('src="/', 'src="'),
      'src/lazy.ts': String(sources['src/lazy.ts']).replace('<h2>', '<h2 i18n="@@lazy">'),
      'src/fr.json': { locale: 'fr', translations: { lazy: `paresseux ${release}` } },
    };
  },
};
