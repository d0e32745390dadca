import type { Connect, Plugin, ViteDevServer } from 'vite';

/** Finds the middleware that the project's plugins add, as opposed to Vite's built-in middleware. */
export class PluginMiddleware {
  private readonly paths = new WeakMap<Connect.ServerStackItem, string>();

  /** `base` has no slash at its end. */
  constructor(private readonly base: string) {}

  /**
   * Two plugins, which run before and after all others and note what was added in between. They do so twice, since a
   * plugin may add middleware in `configureServer` and in the function that `configureServer` returns.
   */
  plugins(): Plugin[] {
    let start = 0;
    const first: Plugin = {
      name: 'nestjs-assets:before-middleware',
      enforce: 'pre',
      configureServer: {
        order: 'pre',
        handler({ middlewares }) {
          const mark = (): void => {
            start = middlewares.stack.length;
          };
          mark();
          return mark;
        },
      },
    };
    const last: Plugin = {
      name: 'nestjs-assets:after-middleware',
      enforce: 'post',
      configureServer: {
        order: 'post',
        handler: ({ middlewares }) => {
          this.note(middlewares.stack.slice(start), this.base);
          // Vite has taken its base off the URL by the second round.
          return () => this.note(middlewares.stack.slice(start), '');
        },
      },
    };
    return [first, last];
  }

  /** The paths at which middleware is mounted below Vite's base, with no leading slash. */
  pathsIn(server: ViteDevServer): string[] {
    return server.middlewares.stack.flatMap((item) => this.paths.get(item) ?? []);
  }

  private note(items: readonly Connect.ServerStackItem[], base: string): void {
    for (const item of items)
      if (item.route.startsWith(`${base}/`)) this.paths.set(item, item.route.slice(base.length + 1));
  }
}

/** Connect's rule: case does not count, and a dot ends the name as a slash does. */
export function isMountedAt(mountPath: string, path: string): boolean {
  return (
    path.slice(0, mountPath.length).toLowerCase() === mountPath.toLowerCase() &&
    /^(?:[/.]|$)/.test(path.slice(mountPath.length))
  );
}
