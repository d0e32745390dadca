import ejs from 'ejs';
import { Eta } from 'eta';
import fc from 'fast-check';
import Handlebars from 'handlebars';
import { Liquid } from 'liquidjs';
import nunjucks from 'nunjucks';
import pug from 'pug';
import { expect, test } from 'vitest';
import { literalNames } from '../../src/templates/literal-names.js';

// In the pieces below, NAME becomes a new string literal, HELPER the call's helper, and METHOD its method.
// Each template is rendered with `on` true and false, so that every choice is made.
// What starts with `no` reaches a helper, if at all, only as a variable or as a part of a name.

const JS = {
  values: [
    'NAME',
    'computed',
    'on ? NAME : NAME',
    '(on ? NAME : NAME)',
    'computed === "no" ? computed : on ? NAME : (nothing || NAME)',
    'nothing ?? NAME',
    'computed && NAME',
    'on ? `no${on ? "no" : "no"}` : NAME',
    '"no" + (on ? "no" : "no")',
    '["no"][0]',
  ],
  calls: [
    'HELPER(VALUE)',
    'HELPER(VALUE, { fallback: VALUE })',
    'HELPER?.(VALUE, { alt: on ? "no, )" : computed, "fallback": VALUE, id: "no", })',
    'assets.METHOD(VALUE, { fallback })',
    'assets?.METHOD(VALUE, { data: { fallback: "no" }, "data-fallback": "no", alt: fallback })',
  ],
};

const ENGINES = {
  hbs: {
    render: (source, data, helpers) =>
      Handlebars.compile(source)(data, {
        helpers: {
          ...helpers((options) => options.hash),
          or: (a, b) => a || b,
          ternary: (condition, a, b) => (condition ? a : b),
          concat: (a, b) => a + b,
        },
      }),
    values: [
      'NAME',
      'computed',
      '(or nothing NAME)',
      '(ternary on NAME (or nothing NAME))',
      '(concat "no" on)',
    ],
    calls: [
      'HELPER VALUE',
      'HELPER VALUE fallback=VALUE',
      'HELPER VALUE alt=(concat "no" on fallback="no")\n fallback = VALUE id="no"',
      'HELPER VALUE data-fallback="no" alt=fallback',
    ],
    places: [
      '{{CALL}}',
      `it's {{~{CALL}~}}`,
      '{{#if (CALL)}}"{{/if}}',
      '{{#if nothing}}{{else if (CALL)}}{{/if}}',
      '{{!-- {{CALL}} --}}',
      '{{! CALL }}',
      'CALL',
    ],
  },
  ejs: {
    ...JS,
    render: (source, data, helpers) => ejs.render(source, { ...data, ...helpers() }),
    places: [
      '<%= CALL %>',
      `it's <%- CALL -%>`,
      '<%_ if (CALL) { _%>"<% } %>',
      '<%= `a${CALL}` %>',
      '<%# CALL %>',
      '<% /* CALL */ %>',
      '<%%= CALL %>',
      'CALL',
    ],
  },
  eta: {
    ...JS,
    render: (source, data, helpers) =>
      new Eta({ useWith: true }).renderString(source, { ...data, ...helpers() }),
    places: ['<%= it.CALL %>', `it's <%~ CALL _%>`, '<%- = CALL %>', '<% /* CALL */ %>', 'CALL'],
  },
  pug: {
    // Pug's parser is older than `?.` and `??`.
    values: JS.values.filter((value) => !value.includes('??')),
    calls: JS.calls.map((call) => call.replace('?.(', '(').replace('?.', '.')),
    render: (source, data, helpers) => pug.render(source, { ...data, ...helpers() }),
    places: [
      'a.b: img(alt=")"\n  src=CALL)',
      'p!= CALL',
      `p it's #{CALL}`,
      'p #[img(src=CALL)]',
      'p&attributes({ a: CALL })',
      'mixin a(src = CALL)\n  p= src\n+a',
      'mixin b(src)\n  p= src\n+ b (CALL)',
      'if(CALL)\n  p',
      'case 1\n  when CALL\n    p',
      'case "a:"\n  when "a:": img(src=CALL)',
      'case 1\n  default: img(src=CALL)',
      'each a in [CALL]\n  p',
      '-\n  CALL',
      'script.\n  !{CALL}',
      '//- a\n  p= CALL',
      'form-row CALL',
      '| CALL',
    ],
  },
  njk: {
    render: (source, data, helpers) => nunjucks.renderString(source, { ...data, ...helpers() }),
    values: [
      'NAME',
      'computed',
      'NAME if on else NAME',
      'nothing or NAME',
      'nothing | default(NAME)',
      '"" | trim | d(NAME if on else NAME, true)',
      'nothing | default("no") | replace("o", "o2")',
      '"no" ~ (nothing | default("no"))',
    ],
    calls: [
      'HELPER(VALUE)',
      'HELPER(VALUE, fallback=VALUE)',
      'HELPER(VALUE, alt="no" ~ computed | upper,\n fallback=VALUE, id="no")',
      'assets.METHOD(VALUE, { fallback: VALUE })',
      'HELPER(VALUE, alt=fallback)',
    ],
    places: [
      '{{ CALL }}',
      `it's {{- CALL | safe -}}`,
      '{% set a = CALL %}',
      '{% macro m(a=CALL) %}{{ a }}{% endmacro %}{{ m() }}',
      '{# {{ CALL }} #}',
      '{% raw %}{{ CALL }}{% endraw %}',
      'CALL',
    ],
  },
  liquid: {
    render(source, data, helpers) {
      const liquid = new Liquid();
      const filters = helpers((...pairs) => Object.fromEntries(pairs));
      for (const name of ['asset_url', 'asset_image']) liquid.registerFilter(name, filters[name]);
      liquid.parseAndRenderSync(source, data);
    },
    values: ['NAME', 'computed'],
    calls: [
      'VALUE | HELPER',
      'nothing | default: VALUE | HELPER: fallback: VALUE',
      '"no" | append: "no" | HELPER: alt: "no", fallback: VALUE | append: "no"',
      'VALUE | HELPER: fallback: VALUE, id: "no"',
      'VALUE | HELPER: data-fallback: "no" | default: "no", fallback: "no"',
    ],
    places: [
      '{{ CALL }}',
      `it's {{-CALL-}}`,
      '{% assign a = CALL %}',
      '{% liquid\necho CALL\nassign a = CALL\n# echo CALL\n%}',
      '{% comment %}{{ CALL }}{% endcomment %}',
      '{%- comment old logo -%}{{ CALL }}{% endcomment old logo %}',
      '{% raw %}{{ CALL }}{% endraw %}',
      '{% # CALL %}',
      'CALL',
    ],
  },
};

function generate({ places, calls, values }, pick) {
  let count = 0;
  const call = () => {
    const use = pick(['url', 'image']);
    return pick(calls)
      .replace('HELPER', `asset_${use}`)
      .replace('METHOD', use)
      .replaceAll('VALUE', () => pick(values))
      .replaceAll('NAME', () => pick([`'img/${count++}.svg'`, `"a, (${count++}: | b.png"`]));
  };
  return Array.from({ length: 6 }, () => pick(places).replaceAll('CALL', call)).join('\n');
}

function received({ render }, source) {
  const names = new Set();
  const helpers = (attributesOf = (attributes) => attributes) => {
    const helper =
      (use) =>
      (name, ...rest) => {
        const { fallback } = attributesOf(...rest) ?? {};
        if (!name.startsWith('no')) names.add(`${use} ${name} ${fallback !== undefined}`);
        if (fallback && !fallback.startsWith('no')) names.add(`${use} ${fallback} false`);
        return 'url';
      };
    const assets = { url: helper('url'), image: helper('image') };
    return { assets, asset_url: assets.url, asset_image: assets.image };
  };
  for (const on of [true, false])
    render(source, { on, computed: 'no1', fallback: 'no2', nothing: undefined }, helpers);
  return [...names].sort();
}

test.each(Object.keys(ENGINES))('the reader finds the names that %s gives to the helpers', (extension) => {
  const engine = ENGINES[extension];
  let total = 0;
  for (const numbers of fc.sample(fc.infiniteStream(fc.noBias(fc.nat())), { seed: 36, numRuns: 60 })) {
    const source = generate(engine, (list) => list[numbers.next().value % list.length]);
    const found = literalNames(`a.${extension}`, source, 'asset');
    const names = found.map(({ use, name, hasFallback = false }) => `${use} ${name} ${hasFallback}`);
    expect(names.sort(), source).toEqual(received(engine, source));
    for (const { name, line } of found) expect(source.split('\n')[line - 1]).toContain(name);
    total += found.length;
  }
  expect(total).toBeGreaterThan(100);
});
