import { FILES } from './files.js';
import { GUARDS } from './guards.js';
import { report } from './harness.js';
import { SITES } from './sites.js';
import { VIEWS } from './views.js';

await report({ ...FILES, ...GUARDS, ...SITES, ...VIEWS });
