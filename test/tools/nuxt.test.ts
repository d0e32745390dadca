import { nuxt } from './apps/nuxt.js';
import { describeInlineScriptsOf } from './scenario.js';

describeInlineScriptsOf(nuxt, '200.html', '/lazy/7');
