import { availableParallelism } from 'node:os';
import { COMPANION_SUFFIX } from '../core/build/fingerprints/hashed-names.js';
import type { Problem, Snapshot } from '../core/build/snapshot.js';
import { StylesheetLinks } from '../core/build/readers/stylesheet-links.js';
import { ENCODINGS, staleSiblingMessage } from '../core/files/compression.js';
import { matchQuery } from '../core/http/request.js';
import { displayPath } from '../core/messages/paths.js';
import { forEachInParallel } from '../core/tasks/concurrency.js';
import { isPage, isStylesheet } from '../core/text/media-type.js';
import type { BaseUrl } from '../core/text/url-text.js';
import { cachingOf, cachingOfFiles, describeCaching } from './caching.js';
import type { Command, Invocation, Outcome } from './command.js';
import { BUILD_FLAGS, isSibling, readBuild, settingsFromFlags, siblingOf } from './read-build.js';
import { count } from './terminal.js';
import { checkViews, VIEW_FLAGS } from './check-views.js';

interface Finding {
  readonly kind: Problem['kind'] | 'stale-sibling' | 'no-fingerprint' | 'view-name';
  readonly message: string;
}

export const checkCommand: Command = {
  name: 'check',
  operands: [],
  summary: 'Report every problem of a build, and which files are immutable',
  flags: {
    ...BUILD_FLAGS,
    'allow-plain': { help: 'Accept entries that have no fingerprint' },
    ...VIEW_FLAGS,
  },
  run,
};

async function run(call: Invocation): Promise<Outcome> {
  const settings = settingsFromFlags(call);
  const snapshot = await readBuild(settings, call);
  const views = checkViews(call, snapshot, settings);
  const findings: Finding[] = [
    ...snapshot.problems,
    // For a plain folder, the loader has already checked the references while it hashed the stylesheets.
    ...(settings.manifestPath || settings.site ? danglingReferences(snapshot, settings.base) : []),
    ...(await staleSiblings(snapshot, call)),
    ...(call.has('allow-plain') || settings.site ? [] : plainEntries(snapshot)),
    ...(views?.problems ?? []),
  ];
  const notes = findings.filter(({ kind }) => kind === 'missing-fallback');
  const problems = findings.filter(({ kind }) => kind !== 'missing-fallback');
  const files = cachingOfFiles(snapshot);
  const failed = problems.length > 0;
  const summary = failed
    ? `${count(problems.length, 'problem')}.`
    : `No problems in ${count(snapshot.files.size, 'file')}.`;
  return {
    failed,
    data: {
      ok: !failed,
      problems,
      notes,
      files,
      views: views && { templates: views.templates, names: views.names },
    },
    lines: [
      ...describeCaching(files),
      ...(views ? [`Checked ${count(views.names, 'name')} in ${count(views.templates, 'template')}.`] : []),
      ...notes.map(({ message }) => `Note: ${message}`),
      ...problems.map(({ message }) => message),
      summary,
    ],
  };
}

function danglingReferences({ files, routes }: Snapshot, base: BaseUrl): Problem[] {
  const problems: Problem[] = [];
  const links = new StylesheetLinks(base);
  for (const sheet of files.values()) {
    if (!isStylesheet(sheet.path)) continue;
    const refused = new Set<string>();
    for (const { reference, target } of links.of(sheet, files, problems)) {
      const query = /^[^?#]*\?([^#]*)/.exec(reference.url)?.[1] ?? '';
      if (matchQuery(routes.get(target)!, query) === 'other-version') refused.add(reference.url);
    }
    for (const url of refused) {
      const message =
        `${displayPath(sheet.diskPath)} refers to "${url}", whose query is not the manifest's version query, so it gets 404. ` +
        'Remove the query, or take that file out of the manifest.';
      problems.push({ kind: 'dangling-reference', message });
    }
  }
  return problems;
}

async function staleSiblings({ files }: Snapshot, call: Invocation): Promise<Finding[]> {
  const messages: string[] = [];
  const progress = call.progress('Checking siblings');
  let done = 0;
  await forEachInParallel(files.values(), availableParallelism(), async (file) => {
    for (const encoding of ENCODINGS) {
      const found = await siblingOf(file, encoding, files);
      if (found && !found.isCurrent) messages.push(staleSiblingMessage(found.sibling, file));
    }
    progress(++done, files.size);
  });
  return messages.sort().map((message) => ({ kind: 'stale-sibling', message }));
}

function plainEntries({ assets, routes, files, source }: Snapshot): Finding[] {
  const paths = new Set(
    [...assets.values()]
      .filter(({ file, copied }) => file && !copied && !isSibling(file, files))
      .map(({ path }) => path),
  );
  return [...paths]
    .filter((path) => !cachingOf(routes.get(path)).immutable && !COMPANION_SUFFIX.test(path) && !isPage(path))
    .map((path) => ({
      kind: 'no-fingerprint',
      message: `${source}: "${path}" has no fingerprint that is sure to be one, so browsers ask for it on each use. Put a content hash in its name.`,
    }));
}
