// Installs what `test:add` and `test:readme` would install on their first run, so that CI can do it on an idle core.
import { sharedPackages } from '../test/add/support/packages.js';
import { nest11, nest12, viteReact } from '../test/support/templates.js';

nest11();
nest12('esm');
nest12('cjs');
viteReact();
sharedPackages();
