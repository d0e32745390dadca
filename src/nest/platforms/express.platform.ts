import type { ServerResponse } from 'node:http';
import { rewriteExpressSend } from '../../features/rewrite-html/express-pages.js';
import { ConnectPlatform } from './connect.platform.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';

/** The little of Express that we use. Its own types would be a dependency. */
interface ExpressApp {
  readonly locals: object;
  readonly router?: { readonly stack?: unknown[] };
}

export class ExpressPlatform extends ConnectPlatform {
  addViewLocals(locals: PropertyDescriptorMap): void {
    Object.defineProperties(this.adapter.getInstance<ExpressApp>().locals, locals);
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
