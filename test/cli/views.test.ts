import ejs from 'ejs';
import { Eta } from 'eta';
import fc from 'fast-check';
import Handlebars from 'handlebars';
import { Liquid } from 'liquidjs';
import nunjucks from 'nunjucks';
import pug from 'pug';
import { describe, expect, test } from 'vitest';
import { literalNames, requiredAmong } from '../../src/templates/literal-names.js';
import { build, folder, write } from '../support/files.js';
import { cli } from '../support/programs.js';

/** The engine itself says which calls are code. Of those, the names that start with `yes` are whole literals. */
const TEMPLATES = {
  hbs: [
    (source, asset_url) =>
      Handlebars.compile(source)({}, { helpers: { asset_url, join: (a) => a, raw: (call) => call.fn() } }),
    String.raw`<img src="{{asset_url 'yes1'}}"> it's {{{asset_url "yes2"}}} {{~asset_url "yes}}3"~}}
{{! asset_url "no" }} {{!-- {{asset_url "no"}} }} {{asset_url "no"}} --}} \{{asset_url "no"}} asset_url "no"
{{#if (asset_url
  "yes4")}}{{asset_url name}} {{asset_url (join "part" ".js")}}{{/if}} {{join "(asset_url 'no')"}}
{{{{raw}}}} {{asset_url "no"}} {{{{/raw}}}} <!-- {{asset_url "yes5"}} -->`,
  ],
  ejs: [
    (source, asset_url) => ejs.render(source, { asset_url, name: 'part' }),
    `it's <%= asset_url('yes1') %> <%- asset_url( "yes2", {} ) -%> asset_url('no') <%%= asset_url('no') %>
<%# asset_url('no') %> <% // asset_url('no') %> <%= asset_url(\`yes3\`) %>
<% /* %> <%= asset_url('no') %> <% */ %> <%= asset_url('part' + name) + asset_url(\`part\${name}\`) + asset_url(name) %>
<%_ const a = /['/]/.test("asset_url('no')"), b = \`asset_url('no') \${asset_url('yes4')} \${{}.a}asset_url('no')\`;
  asset_url('yes\\u00e9') _%>`,
  ],
  eta: [
    (source, asset_url) => new Eta().renderString(source, { asset_url }),
    `<%~ it.asset_url('yes1') %> <% /* it.asset_url('no') */ %>\n<%- = it.asset_url("yes2") %> it.asset_url('no')`,
  ],
  pug: [
    (source, asset_url) => pug.render(source, { asset_url, name: 'part' }),
    `//- asset_url('no')
  img(src=asset_url('no'))

  = asset_url('no')
// #{asset_url('no')}
a.b#c(title=")" href=asset_url('yes1')) it's asset_url('no') #{asset_url('yes2')} \\#{asset_url('no')}
li: img(
  alt="asset_url('no')"
  src=asset_url('yes3')
)
p!= asset_url('yes4') + /* asset_url('no') */ name
script.
  asset_url('no')
  // !{asset_url('yes5')}
-
  const a = asset_url('yes6')
- const b = asset_url('part' + name)
mixin m(a)
  | (asset_url('no')) #[img(src=asset_url('yes7'))] #[b= asset_url('yes8')] asset_url('no')
+m(asset_url('yes9'))
if asset_url('yes10')
  <img src="#{asset_url('yes11')}">
p if asset_url('no')`,
  ],
  njk: [
    (source, asset_url) => nunjucks.renderString(source, { asset_url, name: 'part' }),
    `it's {{ asset_url("yes1") }} {{- asset_url('yes2', defer=true) -}} {# {{ asset_url("no") }} #} asset_url("no")
{% raw %}{{ asset_url("no") }}{% endraw %} {% set a = [{a: {b: 4 // 2} }, asset_url("yes3")] %}
{{ asset_url("part" ~ name) }} {{ asset_url("part" | upper) }} {{ "asset_url('no')" }}`,
  ],
  liquid: [
    (source, asset_url) => {
      const liquid = new Liquid();
      liquid.registerFilter('asset_url', asset_url);
      liquid.parseAndRenderSync(source, { name: 'part' });
    },
    `it's {{ 'yes1' | asset_url }} {{- "yes2"|asset_url: a: 1 | upcase -}} 'no' | asset_url
{% comment %}{{ 'no' | asset_url }}{% endcomment %}{% raw %}{{ 'no' | asset_url }}{% endraw %}{% # it's 'no' | asset_url %}
{{ name | append: '.js' | asset_url }} {{ name | asset_url }} {% assign a = 'yes3' | asset_url %}
{% liquid
  # echo 'no' | asset_url
  comment
    echo 'no' | asset_url
  endcomment
  echo 'yes4' | asset_url
%}`,
  ],
};

describe('the literal names of a template', () => {
  test.each(Object.keys(TEMPLATES))('in %s are those that the engine passes on', (extension) => {
    const [render, source] = TEMPLATES[extension];
    const passed: string[] = [];
    render(source, (name) => passed.push(String(name)));
    expect(passed).not.toContain('no');
    const expected = passed.filter((name) => name.startsWith('yes')).sort();
    expect(expected).toHaveLength(source.match(/yes/g).length);
    for (const path of extension === 'pug' ? ['a.pug'] : [`a.${extension}`, 'a.html']) {
      const found = literalNames(path, source, 'asset');
      expect(found.map(({ name }) => name).sort()).toEqual(expected);
      for (const { name, line } of found)
        expect(source.split('\n')[line - 1]).toContain(name.replace('é', ''));
    }
  });

  test.each([
    ['a.ejs', "<%= asset_url(theme === 'dark' ? 'a' : 'b') %>", ['a', 'b']],
    [
      'a.ejs',
      "<%= asset_url('dark' === theme ? 'a' : pick('no', 'no') ? 'b' : list['no'], { id: 'no' }) %>",
      ['a', 'b'],
    ],
    ['a.ejs', "<%= asset_url(avatar || 'a') + asset_url(avatar ?? 'b') %>", ['a', 'b']],
    [
      'a.ejs',
      "<%= asset_url(dark ? 'no' + size : size + 'no') + asset_url('img/' + (dark ? 'no' : 'no')) %>",
      [],
    ],
    ['a.ejs', "<%= asset_url(`img/${dark ? 'no' : 'no'}`) %>", []],
    ['a.pug', "img(src=asset_url(dark ? 'a' : 'b'))", ['a', 'b']],
    [
      'a.njk',
      "{{ asset_url('a' if theme == 'dark' else 'b') }} {{ asset_url(avatar or 'c') }}",
      ['a', 'b', 'c'],
    ],
    ['a.hbs', `{{asset_url (if (eq theme "dark") "a" "b")}} {{asset_url (or avatar 'c')}}`, ['a', 'b', 'c']],
    ['a.hbs', '{{asset_url (concat "no" name)}} {{asset_url (lookup images "no")}}', []],
    ['a.liquid', "{{ avatar | default: 'a' | asset_url }} {{ name | prepend: 'no' | asset_url }}", ['a']],
  ])('in %s, %s has the choices %j', (path, source, expected) => {
    expect(literalNames(path, source, 'asset').map(({ name }) => name)).toEqual(expected);
  });

  test('in JSX are those given to the methods of the environment', () => {
    const source = `// assets.url('no')
      <p>Don't go to http://a.test <img src={props.adminAssets.url('a.png')} /></p>
      {this.adminAssets.tagList("app", { nonce })} {router.url('no')} {/* adminAssets.url('no') */}
      {adminAssets.has('b.png') && adminAssets.url('b.png')}`;
    expect(requiredAmong(literalNames('a.tsx', source, 'admin_asset'))).toEqual([
      { name: 'a.png', use: 'url', helper: 'url', line: 2 },
      { name: 'app', use: 'tags', helper: 'tagList', line: 3 },
    ]);
  });

  test.each([
    ['a.hbs', '{{asset_inline "a.js"}} {{only}}', true],
    ['a.hbs', '{{asset_inline "a.js" nonce=(get "x")~}}', true],
    ['a.hbs', '{{asset_inline "a.js" only="css"}}', undefined],
    ['a.ejs', "<%- asset_inline('a.js', { nonce }) + only %>", true],
    ['a.ejs', "<%- asset_inline('a.js', { 'only': side }) %>", undefined],
    ['a.ejs', "<%- asset_inline('a.js', attributes) %>", undefined],
    ['a.ejs', "<%- asset_inline('a.js', { ...attributes }) %>", undefined],
    ['a.ejs', "<%- asset_inline(name || 'a.js', { only: 'css' }) %>", undefined],
    ['a.hbs', '{{asset_inline (or name "a.js") only="css"}}', undefined],
    ['a.hbs', '{{asset_inline (or name "a.js")}}', true],
    ['a.njk', "{{ asset_inline('a.js', nonce=nonce) }}", true],
    ['a.liquid', "{{ 'a.js' | asset_inline: nonce: nonce }}", true],
    ['a.liquid', "{{ 'a.js' | asset_inline: only: 'css' }}", undefined],
  ])('in %s, %s is sure to inline scripts: %s', (path, source, expected) => {
    expect(literalNames(path, source, 'asset').map(({ inlinesScripts }) => inlinesScripts)).toEqual([
      expected,
    ]);
  });

  test('are read from any text, however broken', () => {
    const pieces = [
      '{{',
      '}}',
      '{%',
      '%}',
      '<%',
      '%>',
      '#[',
      '#{',
      '${',
      ...'()[]{}\'"`\\/*|=-. \n',
      'asset_url',
    ];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 40, size: 'max' }), (parts) => {
        for (const path of ['a.html', 'a.pug', 'a.jsx'])
          for (const { line } of literalNames(path, parts.join(''), 'asset'))
            expect(line).toBeLessThanOrEqual(parts.join('').split('\n').length);
      }),
      { numRuns: 1000 },
    );
  });
});

describe('check --views', () => {
  function project(views) {
    const cwd = folder({ 'assets.ini': '[bundles]\nsite = a.js', ...views });
    build({ 'a.js': '', 'logo.svg': '<svg/>', 'broken.png': 'text' }, write(`${cwd}/dist`, {}));
    const args = ['check', '--manifest', 'dist/manifest.json', '--bundles', 'assets.ini'];
    return (...more) => cli([...args, ...more], { cwd });
  }

  test('reports each name by file and line, as its helper takes it', async () => {
    const check = project({
      'views/a.hbs':
        '\ufeff{{asset_url "logo.svg#x"}} {{asset_tags "site"}} {{asset_inline "a.js"}}\r\n{{asset_url "lgo.svg"}}\r\n{{asset_url "site"}}',
      'mail/deep/b.njk': '{{ asset_urls("a.js") }}\n{{ asset_preload("sit") }}\n{{ asset_tags("logo.svg") }}',
    });
    const { code, stdout } = await check('--views', 'views', '--views', 'mail', '--views', 'mail/deep');
    expect([code, ...stdout.trim().split('\n').slice(-7)]).toEqual([
      1,
      'Checked 8 names in 2 templates.',
      expect.stringMatching(
        /^views.a\.hbs:2: asset_url: Unknown asset "lgo.svg".* Did you mean "logo.svg"\?$/,
      ),
      expect.stringMatching(/^views.a\.hbs:3: asset_url: Unknown asset "site"/),
      expect.stringMatching(/b\.njk:1: asset_urls: Unknown bundle "a.js"/),
      expect.stringMatching(/b\.njk:2: asset_preload: Unknown bundle "sit". Did you mean "site"/),
      expect.stringMatching(/b\.njk:3: asset_tags: logo.svg is neither a stylesheet nor a script/),
      '5 problems.',
    ]);
  });

  test('lets a name be missing if it has a fallback, but not the fallback', async () => {
    const check = project({
      'views/a.hbs': [
        '{{asset_url "gone.svg" fallback="logo.svg"}} {{asset_url "gone.svg" fallback=other}}',
        '{{asset_url flag fallback="lost.svg"}}',
        '{{asset_url "gone.svg"}}',
        '{{asset_image "gone.png" fallback="lost.png"}}',
        '{{asset_tags "gone" fallback="site"}}',
      ].join('\n'),
    });
    const { problems } = JSON.parse((await check('--views', 'views', '--json')).stdout);
    expect(problems.map(({ line, helper, name }) => `${line} ${helper} ${name}`)).toEqual([
      '2 asset_url lost.svg',
      '3 asset_url gone.svg',
      '4 asset_image lost.png',
      '5 asset_tags gone',
    ]);
  });

  test('refuses a picture whose size cannot be read, even if it has a fallback', async () => {
    const check = project({
      'views/a.hbs': '{{asset_url "broken.png"}}\n{{asset_image "broken.png" fallback="logo.svg"}}',
    });
    const { problems } = JSON.parse((await check('--views', 'views', '--json')).stdout);
    expect(problems.map(({ message }) => message)).toEqual([
      expect.stringMatching(/a\.hbs:2: asset_image: The size of .*broken.*\.png cannot be read/),
    ]);
  });

  test('follows --helper-prefix and --allow-name, in JSON too', async () => {
    const check = project({ 'a.ejs': `<%- x_tags('own') + x_url('b.js') + asset_url('other.js') %>` });
    const flags = ['--views', '.', '--helper-prefix', 'x', '--allow-name', 'own', '--json'];
    expect(JSON.parse((await check(...flags)).stdout)).toMatchObject({
      ok: false,
      views: { templates: 1, names: 2 },
      problems: [{ kind: 'view-name', file: 'a.ejs', line: 1, helper: 'x_url', name: 'b.js' }],
    });
    expect((await check(...flags, '--allow-name', 'b.js')).code).toBe(0);
  });

  test.each([
    [['--views', 'nowhere'], 1, 'nowhere is not a folder'],
    [['--views', 'dist'], 1, 'dist holds no template'],
    [['--views', '.', '--helper-prefix', 'a-b'], 2, 'takes a name'],
    [['--allow-name', 'a'], 2, 'without --views'],
  ])('refuses %j', async (flags, code, message) => {
    expect(await project({})(...flags)).toMatchObject({ code, stderr: expect.stringContaining(message) });
  });
});
