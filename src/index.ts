export type { AssetStore, StoredObject } from './features/archive/stores/asset-store.js';
export { DirectoryStore } from './features/archive/stores/directory-store.js';
export { AssetEnvironment } from './asset-environment.js';
export { AssetConfigError, AssetNotFoundError, BundleNotFoundError } from './core/messages/errors.js';
export type { ImportMap } from './core/build/import-map.js';
export { assetOf, type ServedAsset } from './core/http/served-asset.js';
export type { PageParts } from './features/site/page-parts.js';
export type { ImageAttributes } from './core/html/image-writer.js';
export type { TagAttributes } from './core/html/tag-options.js';
export { AssetsController } from './nest/assets.controller.js';
export { AssetsModule, getAssetsToken, InjectAssets } from './nest/assets.module.js';
export type {
  AssetsModuleAsyncOptions,
  AssetsModuleOptions,
  AssetsOptionsFactory,
} from './nest/module-options.js';
export { RenderPage } from './nest/render-page.js';
export type { AssetsOptions, SiteOptions } from './options/assets-options.js';
