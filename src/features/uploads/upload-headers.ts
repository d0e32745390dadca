import type { HeaderRecord } from '../../core/http/reply.js';

const SCRIPT = /(?:java|ecma|j|live)script|application\/wasm/i;
/**
 * The types that run nothing in our origin, and whose viewers a sandbox may break. All others get one, so that none is
 * forgotten. With no `+` it leaves out `image/svg+xml`, and with no comma a list, of which a browser takes the last.
 */
const SHOWN_IN_VIEWER = /^(?:(?:image|audio|video)\/[\w.-]+|application\/pdf)(?:;[^,]*)?$/i;

/** The app's own headers for an upload, changed so that a browser runs nothing of the file in the app's origin. */
export function harmlessHeaders(typeOfFile: string, appsHeaders: HeaderRecord): HeaderRecord {
  const type = appsHeaders['Content-Type'] ?? typeOfFile;
  return {
    ...appsHeaders,
    'Content-Type': SCRIPT.test(type) ? 'text/plain; charset=utf-8' : type,
    // Without it, a `<script>` runs plain text too.
    'X-Content-Type-Options': 'nosniff',
    ...(!SHOWN_IN_VIEWER.test(type) && { 'Content-Security-Policy': 'sandbox' }),
  };
}
