import { setMaxListeners } from 'node:events';
import { messageOf } from '../../../core/messages/errors.js';
import { pause } from '../pause.js';

export interface CallPolicy {
  /** After this much silence the call is sent again, and the first answer counts. */
  readonly resendMs?: number;
  /** The pauses before each further try of a call that failed. */
  readonly retriesMs?: readonly number[];
  readonly timeoutMs?: number;
  /** Called for each request that ended with no clear answer, and so may still take effect. */
  readonly onLostRequest?: () => void;
}

type Send<Result> = (signal: AbortSignal) => Promise<Result>;

/** We stopped waiting for a call. */
class NoAnswerError extends Error {}

interface StoreError {
  readonly name?: string;
  readonly code?: string;
  readonly message?: string;
  readonly cause?: unknown;
  readonly $metadata?: { readonly httpStatusCode?: number };
}

const TEMPORARY_STATUSES = [408, 409, 429];
const CALL_TIMEOUT_MS = 60_000;

/** Calls a store with timeouts and retries, since a store may delay, fail or lose any call. */
export class StoreCalls {
  /** When the store last answered, if it has. */
  answeredAt?: number;
  private readonly closing = new AbortController();
  readonly closed: AbortSignal = this.closing.signal;

  /** A call's `fail` is cleared when the call ends. Otherwise it would keep the reply in memory until a full garbage collection. */
  private readonly pending = new Set<{ fail?: (error: Error) => void }>();

  constructor() {
    setMaxListeners(0, this.closed);
  }

  async make<Result>(what: string, policy: CallPolicy, send: Send<Result>): Promise<Result> {
    for (let tries = 0; ; tries++) {
      try {
        const result = await this.firstAnswer(policy, send);
        this.answeredAt = performance.now();
        return result;
      } catch (error) {
        if (mayYetTakeEffect(error)) policy.onLostRequest?.();
        const pauseMs = policy.retriesMs?.[tries];
        if (pauseMs === undefined || error instanceof NoAnswerError || isRefusal(error))
          throw new Error(`the store could not ${what}: ${messageOf(error)}`, { cause: error });
        await pause(pauseMs, this.closed);
      }
    }
  }

  /** Fails the calls under way, and all later ones. */
  close(): void {
    this.closing.abort(new NoAnswerError('the archive is closed'));
    for (const { fail } of this.pending) fail?.(this.closed.reason as Error);
  }

  private async firstAnswer<Result>(
    { resendMs, timeoutMs = CALL_TIMEOUT_MS, onLostRequest }: CallPolicy,
    send: Send<Result>,
  ): Promise<Result> {
    this.closed.throwIfAborted();
    const open = new Set<AbortController>();
    let timeout: NodeJS.Timeout | undefined;
    let resend: NodeJS.Timeout | undefined;
    const call: { fail?: (error: Error) => void } = {};
    this.pending.add(call);
    try {
      return await new Promise<Result>((resolve, reject) => {
        const start = (waitMs: number | undefined): void => {
          const request = new AbortController();
          open.add(request);
          void new Promise<Result>((answer) => answer(send(request.signal)))
            .finally(() => open.delete(request))
            .then(resolve, (error: Error) => request.signal.aborted || reject(error));
          if (waitMs === undefined) return;
          resend = setTimeout(() => {
            // The first request stays open, since it may only be slow. A resent one is abandoned when we send the next.
            if (open.size > 1) abandon(request);
            start(resendMs! * 2);
          }, waitMs).unref();
        };
        call.fail = reject;
        timeout = setTimeout(
          () => reject(new NoAnswerError(`no answer in ${timeoutMs / 1000} s`)),
          timeoutMs,
        ).unref();
        start(resendMs);
      });
    } finally {
      clearTimeout(timeout);
      clearTimeout(resend);
      call.fail = undefined;
      this.pending.delete(call);
      for (const request of open) abandon(request);
    }

    function abandon(request: AbortController): void {
      open.delete(request);
      request.abort(new NoAnswerError('no answer in time'));
      onLostRequest?.();
    }
  }
}

export function isFull(error: unknown): boolean {
  return anyCause(
    error,
    ({ name, code, message }, status) =>
      status === 507 ||
      /ENOSPC|EDQUOT|quota ?exceeded|no space|(?:storage|disk|volume) ?(?:is )?full/i.test(
        `${name} ${code} ${message}`,
      ),
  );
}

/** Whether asking again would get the same answer. */
export function isRefusal(error: unknown): boolean {
  const refuses = ({ name, code = '' }: StoreError, status: number): boolean =>
    ['EACCES', 'EPERM', 'EROFS', 'ENOTDIR'].includes(code) ||
    (status >= 400 && status < 500 && !TEMPORARY_STATUSES.includes(status) && name !== 'RequestTimeout');
  return isFull(error) || anyCause(error, refuses);
}

/** Whether a write that failed may still be on its way. */
export function mayYetTakeEffect(error: unknown): boolean {
  return anyCause(
    error,
    (cause, status) =>
      cause instanceof NoAnswerError ||
      (status >= 500 && status !== 507) ||
      /ECONNRESET|ECONNABORTED|EPIPE|TIMEDOUT|Timeout|Abort/.test(`${cause.name} ${cause.code}`),
  );
}

function anyCause(
  error: unknown,
  test: (cause: StoreError, status: number) => boolean,
  depth: number = 0,
): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false;
  const cause = error as StoreError;
  return test(cause, cause.$metadata?.httpStatusCode ?? 0) || anyCause(cause.cause, test, depth + 1);
}
