import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeQuery, withComposedAccents } from '../../../src/core/text/url-text.js';

const textOf = (characters: string[]) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 30 });
const ASCII = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));

test('a query has each character escaped that a browser escapes, and no other', () => {
  const escaped = (character: string) =>
    character <= ' ' || character > '~' || `"#'<>`.includes(character)
      ? Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&')
      : character;
  fc.assert(
    fc.property(textOf([...ASCII, 'é', '€', '😀', '\ud800']), (query) => {
      expect(encodeQuery(query)).toBe([...query].map(escaped).join(''));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('accents are composed as normalize() composes them', () => {
  fc.assert(
    fc.property(textOf(['a', 'e', '/', 'é', '\u0301', '\u0323', '\u1100', '\u1161']), (path) => {
      expect(withComposedAccents(path)).toBe(path.normalize());
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('a long run of accents stays as it is, and the text around it is composed', () => {
  const run = '\u0301\u0323'.repeat(16);
  expect(withComposedAccents(`cafe\u0301/x${run}/cafe\u0301`)).toBe(`caf\u00e9/x${run}/caf\u00e9`);
});
