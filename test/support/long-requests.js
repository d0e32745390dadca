// Long and repetitive requests, for the tests and the benchmark alike.

/** Leaves room for the other headers within Node's limit of 16 KB. */
const LONGEST = 15_500;

const URL_PIECES = [
  ...['a', 'a/', '/', '.', './', '../', '.a', '-', 'wxyzwxyz.', '1f2e3d4c.', 'drafts/', 'admin/', '[id]/'],
  ...['%41', '%2F', '%00', '%C3%A9', '%CC%81%CC%A3', '%', '\\', '"', "a'", 'a=1&', '.html', '.gz'],
];
const HEADER_PIECES = {
  accept: ['text/html;', 'text/html;q=0,', ', ', ' ', '*/*;', 'q=0.0'],
  'accept-encoding': ['gzip,', 'br;q=0.5,', ',', ';', ' '],
  range: ['0-1,', '9', ' ', '-'],
  'if-range': ['"', 'a', 'Mon, '],
  'if-none-match': ['"a",', '"', 'W/', ','],
  'if-match': ['"a",', '"', 'W/'],
  'if-modified-since': ['Mon, ', '1', 'a'],
  'available-dictionary': [':', 'A', '='],
};

export const FILES = {
  'index.html': '<!doctype html><title>Home</title>',
  'docs/index.html': '<!doctype html><title>Docs</title>',
  'post/[id].html': '<!doctype html><title>Post</title>',
  'app.1f2e3d4c.js': 'console.log("app");\n'.repeat(100),
  'drafts/old/plan.pdf': 'SECRET',
};
export const IGNORE = ['**/drafts/**/*.pdf'];

/** The same requests for the same seed. `base` is the route, with a slash at its end, and `fileUrl` a file's URL. */
export function longRequests(seed, count, { base, fileUrl }) {
  let state = seed;
  const pick = (choices) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return choices[Math.floor((state / 2 ** 32) * choices.length)];
  };
  const repeated = (pieces) => {
    const unit = pick(pieces) + pick(['', '', pick(pieces)]);
    // The shorter lengths lie just inside the limits beyond which a path is not searched for.
    return unit.repeat(Math.floor(pick([240, 1000, 4000, LONGEST, LONGEST]) / unit.length));
  };
  const withPath = () => ({
    part: 'path',
    path:
      base + pick(['', 'post/', 'drafts/']) + repeated(URL_PIECES) + pick(['', '/', '/a.js', '.1f2e3d4c.js']),
    headers: { accept: pick(['*/*', 'text/html']) },
  });
  const withQuery = () => ({
    part: 'query',
    path: `${pick([fileUrl, `${base}docs`, `${base}gone.1f2e3d4c.js`])}?${repeated(URL_PIECES)}`,
    headers: {},
  });
  const withHeader = () => {
    const name = pick(Object.keys(HEADER_PIECES));
    const value = (name === 'range' ? 'bytes=' : '') + repeated(HEADER_PIECES[name]) + pick(['', 'x']);
    return {
      part: name,
      path: pick([fileUrl, `${base}deep/link`]),
      headers: { ...(name === 'if-range' && { range: 'bytes=0-9' }), [name]: value },
    };
  };
  // Chance alone may never draw a piece by itself at full length, which is where most slow code shows.
  const ofOnePiece = URL_PIECES.map((piece) => ({
    part: 'path',
    path: `${base}${piece.repeat(Math.floor(LONGEST / piece.length))}/a.js`,
    headers: {},
  }));
  const drawn = Array.from({ length: count - ofOnePiece.length }, () =>
    pick([withPath, withPath, withQuery, withHeader, withHeader])(),
  );
  return [...ofOnePiece, ...drawn];
}
