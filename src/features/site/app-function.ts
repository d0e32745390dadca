/** Fastify's reply is like a promise, which settles once the reply has been sent. */
interface ThenableReply {
  then: unknown;
  send: (...args: unknown[]) => unknown;
}

/**
 * Awaits a function of the app that gets the response. If it returned Fastify's reply unsent, as `reply.header()` does, we
 * would wait for the reply and the reply for us. So the reply is a plain value until the function sends it or ends.
 */
export async function resultOf(call: () => unknown, response: object): Promise<{ result: unknown }> {
  if (!('then' in response)) return { result: await call() };
  const reply = response as ThenableReply;
  const { then, send } = reply;
  const restore = (): ThenableReply => Object.assign(reply, { then, send });
  reply.then = undefined;
  reply.send = (...args) => restore().send(...args);
  try {
    return { result: await call() };
  } finally {
    restore();
  }
}
