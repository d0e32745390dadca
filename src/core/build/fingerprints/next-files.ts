const SERVICE_WORKER = /(?:^|\/)_next\/static\/service-worker\//;
/** With `deploymentId`, every build has this id, and only a query tells builds apart. */
const CONSTANT_BUILD_ID = /(?:^|\/)_next\/static\/build-\w+\//;

/** Whether Next gives a file in its reserved folder the same name in each build. A worker is named after its scope. */
export function keepsNameAcrossBuilds(path: string): boolean {
  return SERVICE_WORKER.test(path) || CONSTANT_BUILD_ID.test(path);
}

/**
 * The headers that Next's server would send. Without this one, a service worker could control only URLs in the
 * worker's folder.
 */
export function defaultHeadersOf(path: string, basePath: string): Record<string, string> {
  return SERVICE_WORKER.test(path) ? { 'Service-Worker-Allowed': basePath || '/' } : {};
}
