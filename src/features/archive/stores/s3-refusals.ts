// How S3Store copes with services that differ from AWS, and how it turns their refusals into errors that name a fix.

interface SdkError extends Error {
  readonly $metadata?: { readonly httpStatusCode?: number };
}

const CHECK_REGION = "Give the client the bucket's own region and endpoint";
const RENEW_TOKEN = "Renew the client's session token";

/** What the user can do about an error, by the service's error code or else by its status. */
const FIXES = new Map<string | number, string>([
  ['NoSuchBucket', "Check the bucket's name and the client's endpoint, or create the bucket"],
  ['InvalidBucketName', "Give the bucket's name alone, and any folder as the prefix"],
  ['InvalidAccessKeyId', "Check the client's access key, and that it belongs to this endpoint"],
  ['SignatureDoesNotMatch', "Check the client's secret key"],
  ['RequestTimeTooSkewed', "Set this machine's clock"],
  ['ExpiredToken', RENEW_TOKEN],
  ['InvalidToken', RENEW_TOKEN],
  ['AuthorizationHeaderMalformed', CHECK_REGION],
  ['QuotaExceeded', "Raise the bucket's quota, or keep fewer builds"],
  [301, CHECK_REGION],
  [401, "Check the client's access key and secret key"],
  [
    403,
    'Allow s3:ListBucket on the bucket, and s3:GetObject, s3:PutObject and s3:DeleteObject under the prefix',
  ],
  [404, "Check the client's endpoint and forcePathStyle"],
]);

function statusOf(error: unknown): number | undefined {
  return (error as SdkError | undefined)?.$metadata?.httpStatusCode;
}

/** Whether the service turned the request down as it was sent, so that sending it again is of no use. */
export function isRejectedRequest(error: unknown): boolean {
  return [400, 403, 405, 501].includes(statusOf(error) ?? 0);
}

/** It goes by the error's name, since a missing bucket is a 404 too and must remain an error. */
export function ignoreMissingKey(error: unknown): undefined {
  if ((error as Error | undefined)?.name !== 'NoSuchKey') throw error;
  return undefined;
}

/** Gives a service's error a message that names the cause and the fix. The SDK's own message is "UnknownError" where the reply has none, as on Ceph. */
export function explainError(error: unknown, location: string): unknown {
  const status = statusOf(error);
  if (error instanceof ForeignReplyError) {
    return new Error(
      `${location} answered with ${error.message}, which is not S3's reply. Check the client's endpoint and forcePathStyle, and any proxy on the way`,
      { cause: error },
    );
  }
  if (status === undefined || status < 300) return error;
  const { name, message } = error as SdkError;
  // Any other name is the SDK's, for a reply that it could not read.
  const code = /^(?:Unknown|\w*Error|\d+)$/.test(name) && !('Code' in (error as object)) ? '' : ` ${name}`;
  const detail = code && message !== 'UnknownError' ? ` (${message.replace(/\.$/, '')})` : '';
  const fix = FIXES.get(name) ?? FIXES.get(status);
  const text = `${location} answered ${status}${code}${detail}${fix ? `. ${fix}` : ''}`;
  return Object.assign(new Error(text, { cause: error }), { name });
}

/** Falls back to a plainer form of a request if the service rejects the usual one, such as a PUT with the SDK's checksums. */
export class Fallback {
  private isNeeded = false;

  async run<Result>(usual: () => Promise<Result>, plain: () => Promise<Result>): Promise<Result> {
    if (!this.isNeeded) {
      try {
        return await usual();
      } catch (error) {
        if (!isRejectedRequest(error)) throw error;
      }
    }
    const result = await plain();
    // Remember the plain form only once it has worked. With a wrong secret key, both forms are refused.
    this.isNeeded = true;
    return result;
  }
}

/** A success that something other than the service sent, such as a proxy's sign-in page. */
export class ForeignReplyError extends Error {}

interface Command {
  readonly middlewareStack: {
    add(middleware: never, options: { step: 'build'; priority: 'low' }): void;
    add(middleware: never, options: { step: 'deserialize'; priority: 'low' }): void;
  };
}

type Handler = (call: { request: { headers: Record<string, string> } }) => Promise<unknown>;

/** Drops the checksum headers that the SDK adds by default, before it signs. The user's client stays as it is. */
export function withoutSdkChecksums<Sent extends Command>(command: Sent): Sent {
  const middleware =
    (next: Handler): Handler =>
    (call) => {
      const { headers } = call.request;
      for (const name of Object.keys(headers))
        if (/^x-amz-(?:sdk-)?checksum-/i.test(name)) delete headers[name];
      return next(call);
    };
  command.middlewareStack.add(middleware as never, { step: 'build', priority: 'low' });
  return command;
}

interface RawReply {
  readonly statusCode: number;
  readonly headers: Record<string, string | undefined>;
  readonly body?: { destroy?(): void };
}

/** Fails a command on a success that is not the service's. The SDK takes any 200 for one. */
export function fromS3Only<Sent extends Command>(command: Sent, about: 'an object' | 'the bucket'): Sent {
  const middleware =
    (next: Handler): Handler =>
    async (call) => {
      const result = (await next(call)) as { response: RawReply };
      const { statusCode, headers, body } = result.response;
      const isPage = /^text\/html/i.test(headers['content-type'] ?? '');
      // A stored object may itself be HTML, so for an object we look for the headers that S3 adds.
      const isForeign =
        about === 'an object'
          ? !Object.keys(headers).some((name) => /^(?:etag$|x-amz-)/i.test(name))
          : isPage;
      if (statusCode !== 200 || !isForeign) return result;
      body?.destroy?.();
      throw new ForeignReplyError(isPage ? 'a web page' : 'a 200 that has no ETag');
    };
  command.middlewareStack.add(middleware as never, { step: 'deserialize', priority: 'low' });
  return command;
}
