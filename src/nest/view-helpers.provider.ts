import { AssetEnvironment } from '../asset-environment.js';
import { EngineHelpers } from '../features/view-helpers/engine-helpers.js';
import type { AssetMarkup } from '../features/view-helpers/helper-table.js';
import type { Settings } from '../options/settings.js';

/** Applies the `helpers` option of one registration. */
export class ViewHelpers {
  private readonly engines: EngineHelpers;

  constructor(
    readonly assets: AssetEnvironment,
    private readonly options: Settings['helpers'],
  ) {
    this.engines =
      AssetEnvironment.helpersOf(assets) ?? new EngineHelpers(options.prefix, assets, markupOfMock(assets));
    if (options.handlebars) this.engines.register(options.handlebars);
  }

  locals(): PropertyDescriptorMap | undefined {
    return this.engines.locals(this.options.locals);
  }
}

/** A test's mock has the public methods only, which know no render. */
function markupOfMock(assets: AssetEnvironment): AssetMarkup {
  return {
    tags: (name, attributes) => assets.tags(name, attributes),
    preloadTags: (name, attributes) => assets.preloadTags(name, attributes),
    inline: (name, attributes) => assets.inline(name, attributes),
    importMapTag: (attributes) => assets.importMapTag(attributes),
  };
}
