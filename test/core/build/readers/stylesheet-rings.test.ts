import { expect, test } from 'vitest';
import { createLoader } from '../../../../src/asset-runtime.js';
import { readServedBytesSync } from '../../../../src/core/files/build-file.js';
import { settingsOf } from '../../../../src/options/settings.js';
import { runToEnd } from '../../../../src/core/tasks/work.js';
import { digest, folder, write } from '../../../support/files.js';

const NAMES = ['a.css', 'b.css', 'c.css', 'd.css', 'e.css', 'f.css', 'logo.png'];

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'whatever imports what, a name changes exactly with what its file leads to (seed %i)',
  (seed) => {
    const pick = (...keys) => parseInt(digest(`${seed} ${keys}`, 6), 16);
    const links = Object.fromEntries(
      NAMES.map((name) => [
        name,
        name === 'logo.png' ? [] : NAMES.filter((other) => pick(name, other) % 4 === 0),
      ]),
    );
    const reachedFrom = (name) => {
      const reached = new Set(links[name]);
      for (const other of reached) for (const next of links[other]) reached.add(next);
      return reached;
    };
    const sourceOf = (name) => `${links[name].map((other) => `@import "${other}";`).join('')}/* ${name} */`;
    const root = folder(Object.fromEntries(NAMES.map((name) => [name, sourceOf(name)])));
    const read = () => runToEnd(createLoader(settingsOf({ root })).load()).assets;

    let before = read();
    for (const edited of NAMES) {
      write(root, { [edited]: `${sourceOf(edited)}/* edited */` });
      const after = read();
      for (const name of NAMES) {
        const { path, file } = after.get(name)!;
        const text = readServedBytesSync(file!).toString();
        expect(path !== before.get(name)!.path).toBe(name === edited || reachedFrom(name).has(edited));
        for (const other of links[name]) expect(text).toContain(`"${after.get(other)!.path}"`);
        if (!reachedFrom(name).has(name)) expect(path).toContain(`.${digest(text, 8)}.`);
      }
      before = after;
    }
  },
);
