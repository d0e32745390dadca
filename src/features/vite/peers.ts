import type { Socket } from 'node:net';
import type { ServerOptions } from 'vite';

const LOOPBACK = /^(?:localhost|::1|(?:::ffff:)?127(?:\.\d+){3})$/i;

/** Whether `npx vite` would listen beyond loopback with this `server.host`. */
export function opensToNetwork(host: ServerOptions['host']): boolean {
  if (!host) return false;
  return host === true || !LOOPBACK.test(host);
}

/** It goes by the connection alone, since anyone can write a header such as `X-Forwarded-For`. */
export function isFromThisMachine({ remoteAddress, localAddress, destroyed }: Socket): boolean {
  if (remoteAddress !== undefined) return LOOPBACK.test(remoteAddress);
  // A Unix socket has no address at either end. A TCP connection whose peer has hung up may lack one too.
  return localAddress === undefined && !destroyed;
}
