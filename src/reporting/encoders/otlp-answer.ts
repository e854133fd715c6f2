import { toText } from '../../core/text.js';
import type { Answer } from '../transport.js';
import { PROTOBUF_TYPE, readFields } from './protobuf.js';

interface JsonAnswer {
  partialSuccess?: { rejectedSpans?: unknown; errorMessage?: unknown };
  message?: unknown;
}

/** Reads an `ExportTraceServiceResponse`, or the `Status` that comes with a failure. */
export function readOtlpAnswer(body: Buffer, contentType: string): Answer {
  try {
    return contentType.startsWith(PROTOBUF_TYPE) ? fromProtobuf(body) : fromJson(body);
  } catch {
    // A proxy on the way answers in its own words.
    return { rejected: 0, reason: body.toString() };
  }
}

function fromProtobuf(body: Buffer): Answer {
  const outer = readFields(body);
  // Field 1 is a partial success, or the code of a status. Both have their message in field 2.
  const first = outer.get(1);
  const isPartial = typeof first === 'object';
  const fields = isPartial ? readFields(first) : outer;
  const message = fields.get(2);
  return {
    rejected: isPartial ? countOf(fields.get(1)) : 0,
    reason: typeof message === 'object' ? Buffer.from(message).toString() : '',
  };
}

function fromJson(body: Buffer): Answer {
  const text = body.toString();
  const { partialSuccess, message } = JSON.parse(text) as JsonAnswer;
  return {
    rejected: countOf(partialSuccess?.rejectedSpans),
    reason: toText(partialSuccess ? partialSuccess.errorMessage : (message ?? text)),
  };
}

function countOf(value: unknown): number {
  const count = Number(value);
  return Number.isInteger(count) && count > 0 ? count : 0;
}
