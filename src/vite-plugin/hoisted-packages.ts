import { posix, resolve, sep } from 'node:path';
import type { ViteDevServer } from 'vite';
import { decodePath, encodePath, splitSuffix } from '../core/text/url-text.js';
import { ProjectFiles } from '../features/vite/project-files.js';

/** Vite serves a package that lies above its root only by its absolute path, and only if `server.fs` allows it. */
export function serveHoistedPackages({ config, middlewares }: ViteDevServer): void {
  middlewares.use((request, _response, next) => {
    const [path, query] = splitSuffix(request.url ?? '');
    if (!path.startsWith(`${config.base}node_modules/`)) return next();
    const name = decodePath(path.slice(config.base.length)) ?? '';
    const project = new ProjectFiles(config);
    const file = resolve(project.topFor(name)) === resolve(config.root) ? undefined : project.find(name);
    if (file)
      request.url = posix.join(config.base, '@fs', encodePath(file.realPath.replaceAll(sep, '/'))) + query;
    next();
  });
}
