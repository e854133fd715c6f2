import { setTimeout } from 'node:timers/promises';
import { startViewer } from '../../dist/esm/viewer/server.js';
import { freePort } from '../ports.mjs';

const DELIVERY_TIMEOUT_MS = 20_000;

/** The collector of `nestjs-sleuth ui`, on `preferredPort` if that is free. */
export async function startCollector(preferredPort) {
  const port = await freePort(preferredPort);
  const { url, close } = await startViewer({ host: '127.0.0.1', port, warn: console.error });

  /** The spans of the request for `path`, once `serviceCount` services have delivered theirs. */
  async function traceOf(path, serviceCount) {
    const query = new URL('/api/v2/traces', url);
    query.searchParams.set('annotationQuery', `http.path=${path}`);
    for (const deadline = Date.now() + DELIVERY_TIMEOUT_MS; Date.now() < deadline;) {
      const [spans = []] = await (await fetch(query)).json();
      // A service's server span is the last that it finishes.
      if (spans.filter(({ kind }) => kind === 'SERVER').length === serviceCount) return spans;
      await setTimeout(100);
    }
    throw new Error(`The collector has no whole trace of ${path}`);
  }
  return { url, traceOf, stop: close };
}
