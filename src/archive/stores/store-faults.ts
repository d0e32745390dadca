/** We stopped waiting for a call. */
export class NoAnswerError extends Error {}

interface Fault {
  readonly name?: string;
  readonly code?: string;
  readonly message?: string;
  readonly cause?: unknown;
  readonly $metadata?: { readonly httpStatusCode?: number };
}

const PASSING_STATUSES = [408, 409, 429];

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
  const refuses = ({ name, code = '' }: Fault, status: number): boolean =>
    ['EACCES', 'EPERM', 'EROFS', 'ENOTDIR'].includes(code) ||
    (status >= 400 && status < 500 && !PASSING_STATUSES.includes(status) && name !== 'RequestTimeout');
  return isFull(error) || anyCause(error, refuses);
}

/** Whether a write that failed may still be on its way. */
export function mayYetTakeEffect(error: unknown): boolean {
  return anyCause(
    error,
    (fault, status) =>
      fault instanceof NoAnswerError ||
      (status >= 500 && status !== 507) ||
      /ECONNRESET|ECONNABORTED|EPIPE|TIMEDOUT|Timeout|Abort/.test(`${fault.name} ${fault.code}`),
  );
}

function anyCause(
  error: unknown,
  test: (fault: Fault, status: number) => boolean,
  depth: number = 0,
): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false;
  const fault = error as Fault;
  return test(fault, fault.$metadata?.httpStatusCode ?? 0) || anyCause(fault.cause, test, depth + 1);
}
