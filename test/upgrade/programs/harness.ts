// The programs in this folder are compiled and run twice: with 0.4, whose manual they follow, and with this checkout.
// They stand for users' code, so the only edit that a change to the library may ask of them is an `upgradeStep`.
import 'reflect-metadata';
import { type MiddlewareConsumer, Module, type ModuleMetadata } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NodeAdapter } from '@nestjs/platform-node';
import { writeFileSync } from 'node:fs';

export type Adapter = 'express' | 'fastify' | 'node';

export interface Session {
  adapter: Adapter;
  start(metadata: ModuleMetadata, extras?: Extras): Promise<any>;
  /** Asks the app that was started last, and records its answer. */
  ask(path: string, headers?: Record<string, string>, method?: string): Promise<Response>;
  record(value: unknown): void;
}

interface Extras {
  setup?(app: any): unknown;
  configure?(consumer: MiddlewareConsumer): void;
}

export interface Case {
  /** What the release answers, so that two runs that both went wrong do not pass as equal. */
  statuses: number[];
  adapters?: Adapter[];
  /** The program says that a shared cache may keep its files. */
  isPublic?: boolean;
  run(session: Session): Promise<void>;
}

/** The options that the changelog tells this program's author to add. The release runs without them. */
export const upgradeStep = (options: object): object => (process.argv.includes('--upgraded') ? options : {});

const HEADERS = /^(cache-control|content-(type|range|encoding)|etag|location|set-cookie|x-app-.*)$/;
const ADAPTERS = { express: ExpressAdapter, fastify: FastifyAdapter, node: NodeAdapter };

async function answersOf({ run }: Case, adapter: Adapter) {
  const answers: unknown[] = [];
  let app: any;
  try {
    await run({
      adapter,
      record: (value) => void answers.push({ value }),
      async start(metadata, { setup, configure } = {}) {
        @Module(metadata)
        class AppModule {
          configure(consumer: MiddlewareConsumer) {
            configure?.(consumer);
          }
        }
        const http: AbstractHttpAdapter = new ADAPTERS[adapter]();
        const options = { logger: false as const, abortOnError: false, forceCloseConnections: true };
        app = await NestFactory.create(AppModule, http, options);
        await setup?.(app);
        await app.listen(0, '127.0.0.1');
        return app;
      },
      async ask(path, headers, method = 'GET') {
        const response = await fetch((await app.getUrl()) + path, {
          method,
          // With no Cache-Control of its own, `fetch` makes a conditional request a reload.
          headers: { 'accept-encoding': 'identity', 'cache-control': 'max-age=0', ...headers },
          redirect: 'manual',
          signal: AbortSignal.timeout(10_000),
        });
        answers.push({
          request: `${method} ${path}`,
          status: response.status,
          headers: Object.fromEntries([...response.headers].filter(([name]) => HEADERS.test(name))),
          body: await response.text(),
        });
        return response;
      },
    });
    return { answers };
  } catch (error) {
    return { answers, error: String(error) };
  } finally {
    await app?.close();
  }
}

export async function report(cases: Record<string, Case>) {
  const results = [];
  for (const [name, item] of Object.entries(cases)) {
    for (const adapter of item.adapters ?? (Object.keys(ADAPTERS) as Adapter[]))
      results.push({ ...item, name, adapter, ...(await answersOf(item, adapter)) });
  }
  writeFileSync('results.json', JSON.stringify(results));
}
