import { beforeAll, expect, test } from 'vitest';
import { createLoader } from '../../src/asset-runtime.js';
import { settingsOf } from '../../src/options/settings.js';
import { runToEnd } from '../../src/core/tasks/work.js';
import { captureWarnings, load } from '../support/app.js';
import { BUILD_TIMEOUT } from './build-app.js';
import { PUBLISHED, rootOf } from './published.js';

const files: { build: string; path: string; naming: string; kind: 'code' | 'other' | 'unhashed' }[] = [];

beforeAll(() => {
  for (const build of PUBLISHED) {
    const settings = settingsOf({ root: rootOf(build), site: build.site ?? true });
    for (const [path, { naming }] of runToEnd(createLoader(settings).load()).routes) {
      const isHashed = build.hashed.test(path) && !/\.(?:map|LICENSE\.txt)$/.test(path);
      const kind = !isHashed ? 'unhashed' : /\.(?:m?js|css)$/.test(path) ? 'code' : 'other';
      files.push({ build: build.name, path, naming, kind });
    }
  }
}, BUILD_TIMEOUT);

const ofKind = (wanted) => files.filter(({ kind }) => kind === wanted);
/** A browser uses such a file with no wait for the server. */
const isCached = ({ naming }) => naming === 'fingerprinted' || naming === 'guessed';

test('no file of a published build is wrongly taken for hashed', () => {
  expect(ofKind('unhashed').length).toBeGreaterThan(200);
  expect(ofKind('unhashed').filter(isCached)).toEqual([]);
});

test.each([
  ['code', 2148, 0.99],
  ['other', 183, 0.95],
])(
  'hashed files of the kind %s: of %i, a share of %d is cached, and all are archived',
  (kind, count, share) => {
    const hashed = ofKind(kind);
    const missed = hashed.filter((file) => !isCached(file));
    expect(hashed).toHaveLength(count);
    expect(missed.length, JSON.stringify(missed)).toBeLessThanOrEqual(count * (1 - share));
    expect(missed.filter(({ naming }) => naming !== 'probable')).toEqual([]);
  },
);

/** What each one's own server does: Vendure's lies at `/admin`, and n8n's fills in its base. */
const HOSTING = {
  vendure: { baseUrl: '/admin' },
  n8n: { site: { transform: (html) => html.replaceAll('/{{BASE_PATH}}/', '/') } },
};

test.each(PUBLISHED)('$name starts with no warning', async (build) => {
  const warnings = captureWarnings();
  await load({ root: rootOf(build), site: build.site ?? true, ...HOSTING[build.name] });
  expect(warnings).toEqual([]);
});
