import { literalNames } from '../dist/modules/templates/literal-names.js';
import { atMost, median, printTable } from './measure.js';

/** Enough that the median is of compiled code. */
const ROUNDS = 15;

/** A file's name, a piece of text, and how often the larger template repeats it. */
const SHAPES = [
  ['a.hbs', '{{asset_url "a.svg"}}\n', 12_000],
  ['a.ejs', "<%= asset_image(a, { fallback: 'a.svg' }) %>", 12_000],
  ['a.pug', "p #[img(src=asset_url('a.svg'))] ", 12_000],
  ['a.liquid', "{{ 'a.svg' | asset_url }}\n", 12_000],
  ['a.tsx', "assets.inline('a.js', ", 12_000],
  ['a.pug', 'p #{\n', 25_000],
  ...['{#', '{{', '{%', '<%', '{{!-- }}', '{% raw %}'].map((piece) => ['a.html', piece, 25_000]),
];

/** Small templates are read several times in a round, so that they too pay for collecting their garbage. */
function msToRead(path, source, reads) {
  const runs = Array.from({ length: ROUNDS }, () => {
    const before = process.cpuUsage();
    Array.from({ length: reads }, () => literalNames(path, source, 'asset'));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / reads;
  });
  return median(runs);
}

export function benchTemplates() {
  printTable(
    ['Reading a template', 'Times', 'CPU', 'For a tenth', 'Ratio'],
    SHAPES.map(([path, piece, count]) => {
      const [many, few] = [1, 10].map((reads) => msToRead(path, piece.repeat(count / reads), reads));
      const times = [many, few].map((ms) => `${ms.toFixed(2)} ms`);
      return [`${path}: \`${piece.trim().replaceAll('|', '\\|')}\``, count, ...times, atMost(many / few, 15)];
    }),
  );
}
