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
  const sections = readFileSync(join(PROJECT, page), 'utf8').split(/^##+ |^# (?=[A-Z`\d@])/m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`${page} has no heading "${heading}"`);
  return [...section.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}

function sourcesUnder(page, heading) {
  const named = blocksUnder(page, heading).map(
    ({ code }) => [/^\/\/ (\S+)\.ts\n/.exec(code)?.[1], code] as const,
  );
  return new Map(named.filter(([name]) => name !== undefined));
}

/** What a strict compiler says about an example, against the library's declarations from the last build. */
export function typeErrorsUnder(page, heading) {
  const files = new Map(
    [...sourcesUnder(page, heading)].map(([name, code]) => [join(PROJECT, 'example', `${name}.ts`), code]),
  );
  const options = {
    strict: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (path) => files.get(path) ?? readFile(path);
  host.getCurrentDirectory = () => PROJECT;
  const program = ts.createProgram([...files.keys()], options, host);
  return ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
}

/**
 * Runs an example of the manual as it is written. Each TypeScript block names its file in its first line. It returns a
 * function that imports one of the files. `given` has the modules that the example leaves to the reader, and packages.
 */
export function exampleUnder(page, heading, given = {}) {
  const sources = sourcesUnder(page, heading);
  const modules = { '@nestjs/common': common, '@nestjs/core': core, 'nestjs-assets': library, ...given };
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    esModuleInterop: true,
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
