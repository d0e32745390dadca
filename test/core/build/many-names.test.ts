import { expect, test, vi } from 'vitest';
import { AssetEnvironment } from '../../../src/asset-environment.js';
import { levenshtein } from '../../../src/core/messages/levenshtein.cjs';
import { captureWarnings, load } from '../../support/app.js';
import { folder } from '../../support/files.js';

test('in a build of 20,000 files, a missing name is compared with only a few, and still gets a hint', async () => {
  const warnings = captureWarnings();
  const assets = await load({ root: folder({ 'a.js': 'a' }), onMissing: 'passthrough' });
  const { names, catalog } = AssetEnvironment.runtimeOf(assets)!;
  const file = catalog.current().assets.get('a.js')!;
  const photos = Array.from({ length: 20_000 }, (_, n) => [`photos/product-${n}.jpg`, file] as const);
  const snapshot = { ...catalog.current(), assets: new Map(photos) };
  const distance = vi.spyOn(levenshtein(), 'distance');
  for (let n = 0; n < 30; n++) names.asset(snapshot, `photos/product-${n * 601}.jpeg`);
  expect(names.notFound(snapshot, 'photos/product-7.png').message).toContain('"photos/product-7.jpg"?');
  expect(warnings[29]).toContain('Did you mean "photos/product-17429.jpg"?');
  expect(distance.mock.calls.length).toBeGreaterThan(0);
  expect(distance.mock.calls.length).toBeLessThan(400);
});
