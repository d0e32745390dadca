// What the module and the plugin `nestjs-assets/vite` agree on. The module never loads the plugin. It finds the one in
// the project's config by its name.

export const PLUGIN_NAME = 'nestjs-assets';

/** The `base` that the plugin gives a config that has none. It matches the default of `baseUrl`. */
export const PLUGIN_BASE = '/assets/';

export interface ViewsPluginApi {
  /** Whether `vite build` would list this source file in its manifest: in any way, or as an entry. */
  builds(name: string, wanted: 'file' | 'entry'): boolean;
}
