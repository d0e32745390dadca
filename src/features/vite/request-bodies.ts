import { IncomingMessage } from 'node:http';

/** The app's body parser runs before Vite, where a plugin would wait for ever for a body that has been read. */
export class RequestBodies {
  private readonly read = new WeakMap<IncomingMessage, Buffer[]>();

  /** A listener for `data` would start the stream before its reader is there. */
  record(request: IncomingMessage): void {
    this.read.set(request, []);
    const emit = request.emit.bind(request) as (event: string, ...args: unknown[]) => boolean;
    request.emit = (event: string, ...args: unknown[]): boolean => {
      if (event === 'data')
        this.read.get(request)?.push(Buffer.from(args[0] as string, request.readableEncoding ?? undefined));
      return emit(event, ...args);
    };
  }

  /** The request, or a copy that has its body still to give. */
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
