import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installed } from '../../support/installed.js';

const { dependencies } = JSON.parse(readFileSync(join(import.meta.dirname, '../../../package.json'), 'utf8'));

/** All that the existing apps depend on. They are on Nest 11, as most apps are that exist. */
export const VERSIONS = {
  '@fastify/static': '^8',
  '@fastify/view': '^11',
  '@nestjs/cli': '^11',
  '@nestjs/common': '^11',
  '@nestjs/config': '^4',
  '@nestjs/core': '^11',
  '@nestjs/platform-express': '^11',
  '@nestjs/platform-fastify': '^11',
  '@nestjs/schematics': '^11',
  '@nestjs/serve-static': '^5',
  '@nestjs/throttler': '^6',
  '@types/express': '^5',
  '@types/hbs': '^4',
  '@types/node': '^24',
  '@types/nunjucks': '^3',
  'cross-env': '^10',
  ejs: '^3',
  'express-handlebars': '^8',
  handlebars: '^4',
  hbs: '^4',
  nunjucks: '^3',
  'reflect-metadata': '^0.2',
  rxjs: '^7',
  'ts-loader': '^9',
  turbo: '^2',
  typescript: '^5',
  vite: '^8',
};

/** The one `node_modules` that the apps share. It has the library's dependencies, but not the library. */
export function sharedPackages() {
  const specs = Object.entries({ ...VERSIONS, ...dependencies }).map(([name, range]) => `${name}@${range}`);
  return join(installed('existing-apps', specs), 'node_modules');
}
