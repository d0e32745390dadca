import { createRequire } from 'node:module';
import { ExpressAdapter } from '@nestjs/platform-express';
import { context, propagation, trace } from '@opentelemetry/api';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { expect, onTestFinished, test } from 'vitest';
import { assetOf } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';

test.each(ADAPTERS.flatMap((adapter) => [false, true].map((bypass) => [adapter, bypass] as const)))(
  'on %s, with bypassFramework %s, an access log gets the file once the response has finished',
  async (adapter, bypassFramework) => {
    const options = { root: folder({ 'a.js': 'file' }), bypassFramework };
    const site = await startApp(adapter, options, { controllers: [route('assets/report', () => 'own')] });
    const logged: unknown[] = [];
    site.app.getHttpServer().prependListener('request', (request, response) => {
      response.on('finish', () => logged.push(assetOf(request)?.name));
    });
    await site.get(site.assets.url('a.js'));
    expect((await site.get('/assets/report')).text).toBe('own');
    await expect.poll(() => logged).toEqual(['a.js', undefined]);
  },
);

test("OpenTelemetry's HTTP span has the module's route, also beside the app's catch-all", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => [context, propagation, trace].forEach((api) => api.disable()));
  const require = createRequire(import.meta.url);
  const instrumentations: any = {
    http: new HttpInstrumentation({ enabled: false, disableOutgoingRequestInstrumentation: true }),
    express: new ExpressInstrumentation({ enabled: false }),
  };
  // They patch a module as that is loaded, and the test runner has loaded these already.
  for (const name in instrumentations) {
    const definition = instrumentations[name].getModuleDefinitions().find((each) => each.name === name);
    definition.patch(require(name));
    onTestFinished(() => void definition.unpatch(require(name)));
  }

  for (const controllers of [[], [route('*path', () => 'own')]]) {
    const http = new ExpressAdapter(require('express')());
    const site = await startApp('express', { root: folder({ 'a.js': 'file' }) }, { controllers, http });
    exporter.reset();
    expect((await site.get('/assets/a.js')).text).toBe('file');
    await expect
      .poll(() => exporter.getFinishedSpans().find(({ name }) => name.startsWith('GET')))
      .toMatchObject({
        name: 'GET /assets/{*assetPath}',
        attributes: { 'http.route': '/assets/{*assetPath}' },
      });
    expect(exporter.getFinishedSpans().some(({ attributes }) => attributes['express.type'])).toBe(true);
  }
});
