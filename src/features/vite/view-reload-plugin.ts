import { existsSync } from 'node:fs';
import type { Plugin } from 'vite';
import { isInside } from '../../core/messages/paths.js';
import { isStylesheetSource } from '../../core/text/media-type.js';

/** Vite itself reloads for `.html`. */
const TEMPLATE = /\.(?:hbs|handlebars|mustache|ejs|eta|pug|jade|njk|nunjucks|liquid|twig|edge)$/i;

/** Reloads open pages when a view changes. */
export function viewReloadPlugin(viewFolders: readonly string[]): Plugin {
  return {
    name: 'nestjs-assets:views',
    configureServer({ config, environments, watcher, ws }): void {
      const folders = viewFolders.filter((folder) => existsSync(folder));
      // An engine may be given the whole project as its folder.
      const onlyViews = folders.filter((folder) => !isInside(folder, config.root));
      const isView = (file: string): boolean =>
        TEMPLATE.test(file) ||
        (onlyViews.some((folder) => isInside(folder, file)) &&
          !environments.client.moduleGraph.getModulesByFile(file.replaceAll('\\', '/')));
      const reload = (file: string): void => {
        // Send this even if no page is connected. One may still be loading, and Vite 8 keeps the message for it.
        if (isView(file)) ws.send({ type: 'full-reload', path: '*' });
      };
      const { moduleGraph } = environments.client;
      // Tailwind scans for classes when it compiles a stylesheet, and then follows only the files that it found.
      const forgetStylesheets = (): void => {
        for (const module of moduleGraph.idToModuleMap.values())
          if (isStylesheetSource(module.file ?? '')) moduleGraph.invalidateModule(module);
      };
      watcher.add(folders).on('change', reload);
      watcher.on('add', (file: string) => isView(file) && forgetStylesheets());
      // Editors leave swap files beside a view.
      for (const event of ['add', 'unlink'])
        watcher.on(event, (file: string) => TEMPLATE.test(file) && reload(file));
    },
  };
}
