import { createServer, type IncomingMessage, type Server, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { splitSuffix } from '../../core/text/url-text.js';

const PROTOCOLS = ['vite-hmr', 'vite-ping'];

/**
 * Returns a server that never listens, and passes Vite's WebSocket upgrades to it from `app`. The app's listeners
 * must not see these upgrades, since a Nest gateway would accept them or close them.
 */
export function divertHmrSockets(
  app: Server,
  routePath: string,
  vitePath: string,
  admits: (request: IncomingMessage) => boolean,
): Server {
  const sockets = createServer();
  const emit = app.emit.bind(app) as (event: string, ...args: unknown[]) => boolean;
  app.emit = (event: string, ...args: unknown[]): boolean => {
    if (event !== 'upgrade') return emit(event, ...args);
    const [request, socket] = args as [IncomingMessage, Duplex];
    const [path, query] = splitSuffix(request.url ?? '');
    if (path !== `${routePath}/` || !PROTOCOLS.includes(request.headers['sec-websocket-protocol'] ?? ''))
      return emit(event, ...args);
    if (!admits(request)) {
      refuse(socket, 403);
      return true;
    }
    // No guard sees an upgrade, but guards do cover Vite's client, which holds the socket's token. Vite asks for that
    // token only if a request has an origin.
    request.headers.origin ||= 'null';
    request.url = `${vitePath}/${query}`;
    // Once Vite has closed, nothing takes the socket, and an open socket would keep the app from closing.
    if (!sockets.emit(event, ...args)) socket.destroy();
    return true;
  };
  // Node reports an upgrade only to a server that has a listener.
  if (!app.listeners('upgrade').includes(refuseUnlessTaken)) app.on('upgrade', refuseUnlessTaken);
  return sockets;
}

function refuseUnlessTaken(this: Server, _request: IncomingMessage, socket: Duplex): void {
  if (this.listenerCount('upgrade') === 1) refuse(socket, 400);
}

function refuse(socket: Duplex, status: number): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  socket.on('error', () => undefined).end(head, () => socket.destroy());
}
