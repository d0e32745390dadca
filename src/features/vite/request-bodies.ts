import { IncomingMessage } from 'node:http';

/**
 * Keeps a copy of a request's body. The app's body parser reads it first, and a Vite plugin would then wait for
 * it for ever.
 */
export class RequestBodies {
  private readonly read = new WeakMap<IncomingMessage, Buffer[]>();

  /** This wraps `emit`, since a listener for `data` would start the stream before the body parser listens. */
  record(request: IncomingMessage): void {
    this.read.set(request, []);
    const emit = request.emit.bind(request) as (event: string, ...args: unknown[]) => boolean;
    request.emit = (event: string, ...args: unknown[]): boolean => {
      if (event === 'data')
        this.read.get(request)?.push(Buffer.from(args[0] as string, request.readableEncoding ?? undefined));
      return emit(event, ...args);
    };
  }

  /** The request if its body is unread, and otherwise a copy from which the body can be read again. */
  unread(request: IncomingMessage): IncomingMessage {
    const chunks = this.read.get(request);
    this.read.delete(request);
    if (!request.readableEnded) return request;
    const { method, url, headers, rawHeaders, httpVersion } = request;
    const copy = new IncomingMessage(request.socket);
    Object.assign(copy, { method, url, headers, rawHeaders, httpVersion, complete: true });
    for (const chunk of [...(chunks ?? []), null]) copy.push(chunk);
    return copy;
  }
}
