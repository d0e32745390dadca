import { S3Client } from '@aws-sdk/client-s3';
import { type AssetsModuleOptions, type AssetsOptions, type AssetStore, DirectoryStore } from 'nestjs-assets';
import { S3Store, type S3StoreOptions } from 'nestjs-assets/s3';

/** Each option in each of its forms. Only the compiler reads this. */
export const EVERY_OPTION: AssetsOptions[] = [
  { manifestPath: 'manifest.json', root: 'build', bundleConfigPath: 'assets.ini', bundles: { site: ['a'] } },
  { baseUrl: '/a', routePath: '/b', hashLength: 10, packages: ['lit'] as const, ignore: ['a'] as const },
  { site: true, immutable: ['assets/**'], headers: { 'X-A': 'b' }, onMissing: 'throw' },
  { immutable: (path) => path.endsWith('.js'), headers: (path) => ({ 'X-A': path.at(0) }) },
  { site: { fallback: false, exclude: ['/a', /^\/b/], page: { title: 'Shop' }, allowInlineScripts: true } },
  { site: { fallback: 'a.html', transform: async (html, request: { url: string }) => html + request.url } },
  { site: { fallback: ['a.html', 'b/index.html'], page: async () => ({ title: 'Shop' }) }, optional: true },
  { private: true, cacheSize: 0, compress: true, bypassFramework: true, rewriteHtml: true, integrity: true },
  { autoReload: true, onMissing: 'passthrough', viteDevServer: true },
  { viteDevServer: { configFile: 'vite.config.ts' } },
  { viteDevServer: { url: 'http://localhost:5173', react: true } },
  { helpers: { handlebars: { registerHelper() {} }, locals: true, ejs: true, prefix: 'my' } },
  { archive: { store: new DirectoryStore('store'), keepBuilds: 2, keepDays: 1, deltas: true } },
];

/** Only the compiler reads this, too. */
export function storeInS3(): AssetStore {
  const options: S3StoreOptions = { client: new S3Client(), bucket: 'assets', prefix: 'shop/' };
  return new S3Store(options);
}

export const EVERY_MODULE_OPTION: AssetsModuleOptions = {
  name: 'a',
  isGlobal: false,
  decorators: [],
  serve: false,
};
