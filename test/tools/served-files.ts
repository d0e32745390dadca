import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const filesIn = (root: string) =>
  readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((path) => statSync(join(root, path)).isFile())
    .sort();

/** How a site answers for each path: with the `Cache-Control` of a reply that has the bytes under `root`. */
export async function answersFor(site, root: string, paths: string[]) {
  const answers: Record<string, string> = {};
  for (const path of paths) {
    const url = `/${encodeURI(path)}`;
    const first = await site.get(url);
    // A framework's page redirects to its short URL.
    const isMoved = path.endsWith('.html') && first.status === 301;
    const { status, body, headers } = isMoved
      ? await site.get(new URL(first.headers.location, site.origin + url).pathname)
      : first;
    const isSame = body.equals(readFileSync(join(root, path)));
    answers[path] = status !== 200 ? `status ${status}` : isSame ? headers['cache-control'] : 'other bytes';
  }
  return answers;
}

export const each = (paths: string[], answer: unknown) =>
  Object.fromEntries(paths.map((path) => [path, answer]));
