import { expect, test } from 'vitest';
import { mayHoldHash } from '../../../src/features/archive/lookup-filter.js';

test.each([
  ['assets/index-Bx3kQ9zL.js', true],
  ['assets/index.Bx3kQ9zL.js.map', true],
  ['LICENSE.Bx3kQ9zL', true],
  ['1f3a9c/app.js', true],
  ['_astro/a.js', true],
  ['app.js', false],
  ['Bx3kQ9zL/app.js', false],
  ['app.Bx3kQ9zL~', false],
  ['Bx3kQ9zL~', false],
  ['wp-config.php', false],
])('whether %s may hold a hash: %s', (path, answer) => {
  expect(mayHoldHash(path)).toBe(answer);
});

// At this length, a search that starts over at each word would run for hours.
test('a path of a million words is read in one pass', () => {
  const words = 'wxyzwxyz.'.repeat(1_000_000);
  expect(mayHoldHash(`${words}/a.js`)).toBe(false);
  expect(mayHoldHash(`a/${words}js`)).toBe(true);
});
