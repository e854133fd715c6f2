import { formatTree } from '../../src/testing/tree.js';

/** Spans in Zipkin's JSON model, as the tree that `SpanRecorder` prints. */
export function treeOfZipkinSpans(spans) {
  return formatTree(
    spans.map(({ traceId, id, parentId, shared = false, tags = {}, ...rest }) => ({
      ...rest,
      tags,
      context: { traceId, spanId: id, parentId, shared },
    })),
  );
}
