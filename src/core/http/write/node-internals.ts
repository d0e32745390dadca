import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';

// Every use of an undocumented part of Node, Bun or Deno is in this file, and startup checks that it still works.

type Finishable = ServerResponse & {
  /** Turns the headers into bytes, after every hook on `writeHead`. */
  _storeHeader?: (...args: unknown[]) => void;
  readonly stream?: ServerHttp2Stream;
};

/** Bun sends a served response through native code, and one with no socket through a copy of Node's. */
const IS_BUN = 'bun' in process.versions;

/**
 * Calls `edit` when nothing can add a header any more. A hook on `writeHead` or `setHeader` would not do:
 * earlier hooks run after it, and some call the prototype's method directly.
 */
export function editLastHeaders(response: ServerResponse, edit: () => void): void {
  const target = response as Finishable;
  const { stream, _storeHeader: storeHeader } = target;
  if (typeof stream?.respond === 'function') {
    const respond = stream.respond.bind(stream);
    stream.respond = (headers?: OutgoingHttpHeaders, options?: object): void => {
      edit();
      respond({ ...response.getHeaders(), ':status': headers?.[':status'] }, options);
    };
    return;
  }
  target._storeHeader = (...args): void => {
    edit();
    storeHeader?.apply(target, args);
  };
  if (IS_BUN) editBeforeFixed(target, edit);
}

/**
 * Bun's native path never calls `_storeHeader`. Its `writeHead` ends by setting a flag that fixes the headers,
 * which it reads later. The flag is `_header`, or in older versions a symbol.
 */
function editBeforeFixed(response: ServerResponse, edit: () => void): void {
  const symbols = Object.getOwnPropertySymbols(response);
  const flag = symbols.find(({ description }) => description === 'headerState') ?? '_header';
  const earlier = Object.getOwnPropertyDescriptor(response, flag);
  let fixed: unknown = Reflect.get(response, flag);
  Object.defineProperty(response, flag, {
    configurable: true,
    get: () => fixed,
    set(value: unknown) {
      if (value && !fixed) edit();
      earlier?.set?.call(response, value);
      fixed = value;
    },
  });
  // `write` and `end` skip a `writeHead` that nobody has replaced.
  response.writeHead = response.writeHead.bind(response);
}

/** Whether an edit reaches the bytes of a response on this runtime. That a method exists proves nothing. */
export async function canEditLastHeaders(): Promise<boolean> {
  const sent = IS_BUN ? await probeOverLoopback() : probeInMemory();
  return /^x-edited:/im.test(sent) && !/^set-cookie:/im.test(sent);
}

/** Adds a cookie as late as middleware can, and has the edit take it away. */
function answerProbe(response: ServerResponse): void {
  const writeHead = response.writeHead.bind(response);
  response.writeHead = (status: number): ServerResponse => writeHead(status, { 'Set-Cookie': 'probe=1' });
  response.setHeader('Content-Length', 0);
  editLastHeaders(response, () => {
    response.removeHeader('set-cookie');
    response.setHeader('X-Edited', '1');
  });
  try {
    response.writeHead(200).end();
  } catch {
    // The edit came too late, and the reply will show no trace of it.
    response.destroy();
  }
}

function probeInMemory(): string {
  let sent = '';
  const socket = new Writable({
    write(chunk: Buffer, _encoding, done): void {
      sent += chunk.toString();
      done();
    },
  }) as Socket;
  const response = new ServerResponse(new IncomingMessage(socket));
  // Node caches the date on a timer, which an app's tests may have mocked.
  response.sendDate = false;
  response.assignSocket(socket);
  answerProbe(response);
  return sent;
}

async function probeOverLoopback(): Promise<string> {
  const server = createServer((_request, response) => answerProbe(response));
  // In a cluster, workers would otherwise share the port and answer each other's probes.
  await once(server.listen({ port: 0, host: '127.0.0.1', exclusive: true }), 'listening');
  try {
    const socket = connect((server.address() as AddressInfo).port, '127.0.0.1');
    socket.write('GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n');
    return await text(socket).catch(() => '');
  } finally {
    server.close();
  }
}
