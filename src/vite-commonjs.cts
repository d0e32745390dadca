/* eslint-disable @typescript-eslint/no-require-imports */
// What `require('nestjs-assets/vite')` gives. A config that is written in CommonJS calls the module itself, and one that
// is compiled to CommonJS calls its `default`.
import entry = require('./vite.js');

export = Object.assign(entry.default, { default: entry.default });
