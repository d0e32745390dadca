import { expect, test } from 'vitest';
import { captureWarnings, load } from '../../support/app.js';
import { inProject, pkg } from '../../support/packages.js';

const FILES = { 'index.js': 'export default 1', 'dist/a.css': 'a {}' };
const project = () =>
  inProject(
    Object.assign({}, ...['htmx.org', 'lit', 'chart.js', '@scope/ui'].map((name) => pkg(name, {}, FILES))),
  );
const adviceFor = (specifier) => `add "${specifier}" to the option "packages"`;

test.each(['htmx.org', 'lit', 'chart.js', '@scope/ui', 'lit/dist/a.css'])(
  'the error for %s, which is installed but not listed, gives advice that works',
  async (name) => {
    const root = project();
    const assets = await load({ root, onMissing: 'throw' });
    expect(() => assets.tags(name)).toThrow(adviceFor(name));
    expect(() => assets.url(name)).toThrow(adviceFor(name));
    expect((await load({ root, packages: [name] })).tags(name)).toContain('/_npm/');
  },
);

test('where unknown names pass through, the error or the warning names the option', async () => {
  const warnings = captureWarnings();
  const assets = await load({ root: project(), packages: ['lit'] });
  assets.tags('chart.js');
  assets.url('node_modules/lit/dist/a.css');
  expect(warnings).toEqual(
    ['chart.js', 'lit/dist/a.css'].map((name) => expect.stringContaining(adviceFor(name))),
  );
  expect(() => assets.tags('htmx.org')).toThrow(adviceFor('htmx.org'));
});

test('the option is not advised for a package that is not installed, or beside a manifest', async () => {
  captureWarnings();
  const root = project();
  const plain = await load({ root });
  expect(() => plain.tags('other.org')).toThrow(/Use its URL in your own tag, or preload it\.$/);
  const built = await load({
    manifestPath: `${inProject({ ...pkg('lit', {}, FILES), 'public/m.json': { 'a.js': 'a.js' }, 'public/a.js': '' })}/m.json`,
  });
  expect(() => built.url('lit')).toThrow(/^(?!.*packages)Unknown asset/);
});
