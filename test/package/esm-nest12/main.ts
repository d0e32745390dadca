import { useTheApp } from './scenario.js';

await useTheApp('express');
await useTheApp('fastify');
