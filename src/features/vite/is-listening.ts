import { connect } from 'node:net';
import type { BaseUrl } from '../../core/text/url-text.js';

const TIMEOUT_MS = 1000;

/** Whether anything listens at the address. It sends nothing, so a self-signed certificate does not matter. */
export function isListening({ origin }: BaseUrl): Promise<boolean> {
  if (!URL.canParse(origin)) return Promise.resolve(false);
  const { hostname, port, protocol } = new URL(origin);
  return new Promise((resolve) => {
    const socket = connect({
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || (protocol === 'https:' ? 443 : 80)),
      timeout: TIMEOUT_MS,
    });
    for (const event of ['connect', 'error', 'timeout']) {
      socket.on(event, () => {
        socket.destroy();
        resolve(event === 'connect');
      });
    }
  });
}
