import { blocksUnder } from '../support/manual.js';

/** Runs the blocks under a heading that only call `forRoot`, and gives the options of each. `given` has their other names. */
export function optionsUnder(page, heading, given = {}) {
  const options: any[] = [];
  const names = { AssetsModule: { forRoot: (each) => options.push(each) }, ...given };
  for (const { language, code } of blocksUnder(page, heading))
    if (language === 'ts') new Function(...Object.keys(names), code)(...Object.values(names));
  return options;
}
