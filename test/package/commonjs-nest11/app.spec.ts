import { useTheApp } from './scenario.js';

test.each(['express', 'fastify'])('the app serves its assets on %s', useTheApp);
