import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PROJECT = join(import.meta.dirname, '..');
const PAGES = ['.', 'docs'].flatMap((folder) =>
  readdirSync(join(PROJECT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);

const proseOf = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```$/gms, '');

/** As GitHub names them, with a number after each repeat. */
function anchorsOf(file) {
  const names = [...proseOf(file).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return names.map((name, at) => {
    const repeats = names.slice(0, at).filter((other) => other === name).length;
    return repeats ? `${name}-${repeats}` : name;
  });
}

test.each(PAGES)('every relative link in %s leads to a file and a heading', (page) => {
  const file = join(PROJECT, page);
  const links = [...proseOf(file).matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(file), path) : file;
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});
