// Installs the package as users do, into apps outside the checkout, and runs them.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CLEAN_ENV } from '../test/support/installed.js';
import { bundleApp } from './bundle-app.js';

const project = join(import.meta.dirname, '..');
const work = mkdtempSync(join(tmpdir(), 'assets-package-'));
const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env: CLEAN_ENV, stdio: ['ignore', 'inherit', 'inherit'] });

const APPS = {
  'esm-nest12': { nest: 12, type: 'module', tools: ['typescript@6.0'], test: ['node', 'dist/main.js'] },
  'commonjs-nest11': {
    nest: 11,
    type: 'commonjs',
    tools: ['typescript@5', 'jest@29', '@types/jest@29'],
    test: ['npx', 'jest', 'dist'],
  },
};

/** A repository of the working tree as it stands, so that changes are checked before they are committed. */
function makeRepository() {
  const repository = join(work, 'repository');
  const listing = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: project,
  });
  for (const file of String(listing).split('\0')) {
    if (file && existsSync(join(project, file))) cpSync(join(project, file), join(repository, file));
  }
  run(repository, 'git', 'init', '-q', '-b', 'main');
  run(repository, 'git', 'add', '.');
  run(
    repository,
    'git',
    '-c',
    'user.name=check',
    '-c',
    'user.email=check@example.invalid',
    'commit',
    '-qm',
    'Check',
  );
  return `git+${pathToFileURL(repository)}`;
}

function makeApp(name, { nest, type, tools }) {
  const dir = join(work, name);
  for (const part of type === 'module' ? ['shared'] : ['shared', name])
    cpSync(join(project, 'test/package', part), join(dir, 'src'), { recursive: true });
  const compilerOptions = {
    module: type === 'module' ? 'nodenext' : 'commonjs',
    target: 'es2023',
    types: type === 'module' ? ['node'] : ['node', 'jest'],
    rootDir: 'src',
    outDir: 'dist',
    strict: true,
    skipLibCheck: true,
    esModuleInterop: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  const files = {
    'package.json': JSON.stringify({ name, private: true, type }),
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    'assets.ini': '[bundles]\napp = a.js\n',
    'build/a.js': '// from the build\n',
    'public/site.css': '/* from the build */ a { b: url(logo.svg) }\n',
    'public/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
    'public/notes.draft': 'hidden',
    'public/main.js': 'import "./part.js";',
    'public/part.js': 'export {};',
    'site/index.html': '<!doctype html><script type="module" src="m&#97;in.js"></script>',
    'site/main.js': 'import "./part.js";',
    'site/part.js': '// from the build\n',
  };
  for (const folder of ['build', 'public', 'site']) mkdirSync(join(dir, folder));
  for (const [file, content] of Object.entries(files)) writeFileSync(join(dir, file), content);
  const parts = ['common', 'core', 'testing', 'platform-express', 'platform-fastify'].map(
    (part) => `@nestjs/${part}@${nest}`,
  );
  run(
    dir,
    'npm',
    'install',
    '--loglevel=error',
    ...parts,
    'reflect-metadata',
    'rxjs',
    '@types/node@20',
    'express-handlebars@8.0.1',
    ...tools,
  );
  return dir;
}

try {
  run(project, 'npm', 'pack', '--loglevel=error', '--pack-destination', work);
  const { name, version } = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'));
  const tarball = join(work, `${name}-${version}.tgz`);
  run(project, 'npx', 'publint', '--strict', tarball);
  run(project, 'npx', 'attw', tarball);

  for (const [appName, app] of Object.entries(APPS)) {
    const dir = makeApp(appName, app);
    // An install from git builds the same package, and takes over a minute: one app is enough.
    for (const source of app.type === 'module' ? [tarball, makeRepository()] : [tarball]) {
      console.log(`\n${appName}, from ${source}`);
      run(dir, 'npm', 'install', '--loglevel=error', source);
      if (existsSync(join(dir, 'node_modules/@aws-sdk')))
        throw new Error('The optional AWS SDK was installed.');
      run(dir, 'npx', 'nestjs-assets', 'manifest', 'build');
      run(dir, 'npx', 'tsc');
      run(dir, ...app.test);
      const bundles = source === tarball ? await bundleApp(dir, app.type) : [];
      run(dir, 'npm', 'uninstall', '--loglevel=error', name);
      // With the package gone, a bundle has only what the bundler found.
      for (const bundle of bundles) {
        console.log(`${appName}, as ${bundle}`);
        run(dir, 'node', bundle);
      }
    }
  }
} finally {
  rmSync(work, { recursive: true, force: true });
}
