import { ConnectPlatform } from './connect.platform.js';
import { interceptAdapter } from '../nest-internals.js';

/** For `NodeAdapter`, from `@nestjs/platform-node`. */
export class NodePlatform extends ConnectPlatform {
  /** `setLocal` takes plain values only, and ours are made anew for each render. */
  addViewLocals(locals: PropertyDescriptorMap): void {
    interceptAdapter(this.adapter, 'render', (original, response, view, data) => {
      const all = { ...(response as { locals?: object }).locals, ...(data as object) };
      return original(response, view, this.withViewLocals(locals, all));
    });
  }

  /** The one internal of this adapter that we use. */
  protected layers(): unknown[] | undefined {
    return this.adapter.getInstance<{ stack?: unknown[] }>().stack;
  }
}
