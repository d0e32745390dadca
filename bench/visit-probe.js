// Calls an API route, and answers each message with the times since the last. Downloads cannot delay this thread.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { parentPort, workerData as url } from 'node:worker_threads';

async function call() {
  const start = performance.now();
  const [response] = await once(get(url), 'response');
  assert.equal(await text(response), '{"name":"Ada"}');
  return performance.now() - start;
}

for (let warmUp = 0; warmUp < 500; warmUp++) await call();

// By the clock, not after each reply, or a long stall would count as one slow call.
let calls = [];
setInterval(() => calls.push(call()), 5);
parentPort.on('message', async () => {
  const made = calls;
  calls = [];
  parentPort.postMessage(await Promise.all(made));
});
parentPort.postMessage([]);
