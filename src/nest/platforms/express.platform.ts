import type { ServerResponse } from 'node:http';
import { rewriteExpressSend } from '../../features/rewrite-html/express-pages.js';
import { ConnectPlatform } from './connect.platform.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';

/** The little of Express that we use. Its own types would be a dependency. */
interface ExpressApp {
  readonly locals: object;
  /** `response.render` calls it, with the response's locals as `_locals`. */
  render(view: string, data: { _locals?: object }, done?: unknown): unknown;
  readonly router?: { readonly stack?: unknown[] };
}

export class ExpressPlatform extends ConnectPlatform {
  addViewLocals(locals: PropertyDescriptorMap): void {
    const app = this.adapter.getInstance<ExpressApp>();
    const render = app.render.bind(app);
    app.render = (view, data, done): unknown =>
      typeof data === 'function'
        ? app.render(view, {}, data)
        : render(view, this.withViewLocals(locals, { ...app.locals, ...data?._locals, ...data }), done);
  }

  /** The one internal of Express that we use. */
  protected layers(): unknown[] | undefined {
    return this.adapter.getInstance<ExpressApp>().router?.stack;
  }

  protected override watchPage(response: ServerResponse, rewriting: PageRewriting): void {
    rewriteExpressSend(response, rewriting);
    super.watchPage(response, rewriting);
  }
}
