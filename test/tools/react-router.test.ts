import { reactRouter } from './apps/react-router.js';
import { describeInlineScriptsOf } from './scenario.js';

describeInlineScriptsOf(reactRouter, '__spa-fallback.html', '/lazy');
