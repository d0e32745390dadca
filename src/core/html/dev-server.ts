import type { BuildFile } from '../files/build-file.js';
import type { PageMemory } from './page-memory.js';
import type { TagOptions } from './tag-options.js';
import type { Members } from './tag-planner.js';
import type { Tag } from './tag.js';

/**
 * How a feature tells the core about a development server, which compiles source files on request. The compiled
 * bytes change with each edit, so the core neither inlines them nor gives them an integrity hash.
 */
export interface DevServerTags {
  /** The tags to write before those of an entry, such as the script that applies hot updates. */
  clientTags(options: TagOptions, page: PageMemory | undefined, members: Members): Tag[];
  /** A file that is inlined without being compiled, such as an SVG. */
  sourceFileOf(path: string): BuildFile | undefined;
}
