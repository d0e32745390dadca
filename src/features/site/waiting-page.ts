import { escapeHtml } from '../../core/html/tag.js';
import { failure, type Reply } from '../../core/http/reply.js';

/** For a browser, while `autoReload` waits for the first build. It reloads with no script, which a policy could block. */
export function waitingPage(reason: string): Reply {
  const body = Buffer.from(
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="2">' +
      '<link rel="icon" href="data:,"><title>Waiting for the build</title>' +
      `<h1>Waiting for the front end's build</h1><p>${escapeHtml(reason)}</p><p>This page reloads by itself.</p></html>`,
  );
  const headers = {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Length': String(body.length),
    'Retry-After': '2',
  };
  return { ...failure(503, headers), body };
}
