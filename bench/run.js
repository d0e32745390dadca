// npm run bench [-- section ...]. Needs Linux, and wrk and nginx for the sections that serve.
import { availableParallelism, cpus } from 'node:os';
import { benchArchive } from './archive.js';
import { benchBoot } from './boot.js';
import { benchCalls } from './calls.js';
import { benchCompressions } from './compressions.js';
import { benchController } from './controller.js';
import { benchDeltas } from './deltas.js';
import { benchFleet } from './fleet.js';
import { benchHttp } from './http.js';
import { benchImport } from './import.js';
import { benchLargePages } from './large-pages.js';
import { benchLive } from './live.js';
import { benchLongRequests } from './long-requests.js';
import { benchMedia } from './media.js';
import { benchMemory } from './memory.js';
import { benchPages } from './pages.js';
import { benchPictures } from './pictures.js';
import { benchScaling } from './scaling.js';
import { benchSite } from './site.js';
import { benchTemplates } from './templates.js';
import { benchUploads } from './uploads.js';
import { benchVisit } from './visit.js';
import { benchVitePlugin } from './vite-plugin.js';

const SECTIONS = {
  calls: benchCalls,
  import: benchImport,
  boot: benchBoot,
  scaling: benchScaling,
  memory: benchMemory,
  compressions: benchCompressions,
  http: benchHttp,
  controller: benchController,
  site: benchSite,
  live: benchLive,
  uploads: benchUploads,
  media: benchMedia,
  'long-requests': benchLongRequests,
  visit: benchVisit,
  pages: benchPages,
  'large-pages': benchLargePages,
  archive: benchArchive,
  deltas: benchDeltas,
  fleet: benchFleet,
  templates: benchTemplates,
  'vite-plugin': benchVitePlugin,
  pictures: benchPictures,
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);

try {
  const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
  if (unknown)
    throw new RangeError(
      `There is no section "${unknown}". Choose from: ${Object.keys(SECTIONS).join(', ')}.`,
    );
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}`);
  for (const name of chosen) await SECTIONS[name]();
} catch (error) {
  const isMissingProgram = error.code === 'ENOENT' && error.syscall?.startsWith('spawn');
  console.error(
    isMissingProgram ? `${error.path} is not installed. On Debian: apt-get install wrk nginx-light` : error,
  );
  process.exitCode = 1;
}
