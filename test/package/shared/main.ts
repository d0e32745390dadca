import { useTheApp } from './scenario.js';

void useTheApp('express').then(() => useTheApp('fastify'));
