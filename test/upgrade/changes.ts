import { GUESSED, PUBLIC_IMMUTABLE } from '../support/client.js';

const policyOf = (answer) => answer.headers?.['cache-control'];
const withPolicy = (answer, policy) => ({
  ...answer,
  headers: { ...answer.headers, 'cache-control': policy },
});

const asks = (name, request) => (answer, program) => program.name === name && answer.request === request;
const movedTo =
  (location) =>
  ({ request }) => ({
    request,
    status: 301,
    headers: { 'cache-control': 'no-store', 'content-type': 'text/plain; charset=utf-8', location },
    body: 'Moved Permanently\n',
  });

/**
 * What a program that follows 0.4's manual sees differently, if its author takes no upgrade step.
 * `to` turns the release's answer into the one that this checkout must give.
 */
export const CHANGES = [
  {
    name: 'A reply is private, unless the program says that a shared cache may keep it',
    applies: (answer, program) =>
      !program.isPublic && [PUBLIC_IMMUTABLE, 'no-cache'].includes(policyOf(answer)),
    to: (answer) => withPolicy(answer, `private, ${policyOf(answer).replace('public, ', '')}`),
  },
  {
    name: 'A file that the app has made no-store is private too',
    applies: (answer, program) =>
      program.name === "the app's own Cache-Control" && policyOf(answer) === 'no-store',
    to: (answer) => withPolicy(answer, 'private, no-store'),
  },
  {
    name: "A framework's page is only at its clean URL",
    applies: asks("a framework's export", 'GET /about.html'),
    to: movedTo('/about'),
  },
  {
    name: "Any other page is only at its file's name",
    applies: asks('pages that were written by hand', 'GET /about'),
    to: movedTo('/about.html'),
  },
  {
    name: "A route that spells out a file's name answers",
    applies: (answer) => answer.value === 'User-agent: *',
    to: () => ({ value: 'From the route' }),
  },
  {
    name: 'An image whose hash is only a guess is checked in the background',
    applies: (_answer, program) => program.name === 'an image whose name looks hashed',
    to: (answer) => withPolicy(answer, GUESSED),
  },
];
