import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import * as common from '@nestjs/common';
import * as core from '@nestjs/core';
import ts from 'typescript';
import { onTestFinished } from 'vitest';
import * as library from '../../src/index.js';
import { PROJECT } from './files.js';

/** The code blocks from a heading of a page of the manual up to the next heading. */
export function blocksUnder(page, heading) {
  const sections = readFileSync(join(PROJECT, page), 'utf8').split(/^#{2,} /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`${page} has no heading "${heading}"`);
  return [...section.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}

/**
 * Runs an example of the manual as it is written. Each TypeScript block names its file in its first line. It returns a
 * function that imports one of the files. `given` has the modules that the example leaves to the reader, and packages.
 */
export function exampleUnder(page, heading, given = {}) {
  const sources = new Map(
    blocksUnder(page, heading).map(({ code }) => [/^\/\/ (\S+)\.ts\n/.exec(code)?.[1], code]),
  );
  const modules = { '@nestjs/common': common, '@nestjs/core': core, 'nestjs-assets': library, ...given };
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };

  function load(name) {
    if (name in modules) return modules[name];
    if (!sources.has(name)) throw new Error(`"${heading}" in ${page} has no file ${name}.ts`);
    const { outputText } = ts.transpileModule(sources.get(name)!, { compilerOptions });
    const require = (specifier) =>
      load(
        specifier[0] === '.' ? posix.join(posix.dirname(name), specifier.replace(/\.js$/, '')) : specifier,
      );
    new Function('exports', 'require', outputText)((modules[name] = {}), require);
    return modules[name];
  }
  return load;
}

/** The examples name folders such as `client/dist`, which start at the working directory. */
export function workIn(dir) {
  const before = process.cwd();
  process.chdir(dir);
  onTestFinished(() => process.chdir(before));
}
