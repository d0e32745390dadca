import { GUESSED, PUBLIC_IMMUTABLE } from '../support/client.js';

const policyOf = (answer) => answer.headers?.['cache-control'];
const withPolicy = (answer, policy) => ({
  ...answer,
  headers: { ...answer.headers, 'cache-control': policy },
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
    name: 'An image whose hash is only a guess is checked in the background',
    applies: (_answer, program) => program.name === 'an image whose name looks hashed',
    to: (answer) => withPolicy(answer, GUESSED),
  },
];
