import type { SpanData } from '../core/span.js';

/** Turns spans into the bytes of one wire format. */
export interface Encoder {
  readonly contentType: string;
  /** The bytes may be written over by the next call. */
  encode(span: SpanData): Buffer;
  /** One message from encoded spans, in a buffer of its own. */
  join(spans: readonly Buffer[]): Buffer;
  /**
   * Set if `join` does no more with spans than put this text between them. It then takes a run of
   * them that is joined already, which shortens a flush's stall (`npm run bench -- spans`).
   */
  readonly separator?: '' | ',' | '\n';
  /** The most bytes that `join` would make of `count` spans with `bytes` in all. */
  messageSize(count: number, bytes: number): number;
}

/** What a back end said of a message, beside its status. */
export interface Answer {
  /** Spans that it refused while it took the rest. */
  readonly rejected: number;
  readonly reason: string;
}

export type AnswerReader = (body: Buffer, contentType: string) => Answer;

/** Delivers messages to one back end, one at a time. */
export interface Sender {
  /** The destination, for log lines. It must hold no credentials. */
  readonly target: string;
  /**
   * Resolves once the back end has the message. Any rejection but a `Refusal` is retried. `signal`
   * aborts when the reporter stops waiting.
   */
  send(message: Buffer, signal: AbortSignal): Promise<Answer | undefined>;
  /** Releases connections. */
  close(): unknown;
}

/** The way to one back end. */
export interface Transport {
  readonly encoder: Encoder;
  readonly sender: Sender;
  /** A bound of the sender's own on the size of messages. */
  readonly messageMaxBytes?: number;
}

/** The back end has answered that it will never take this message. */
export class Refusal extends Error {}

/** The back end may take the same spans in smaller messages. */
export class TooLarge extends Refusal {}

/** The back end has said when to try again. */
export class Throttled extends Error {
  constructor(
    message: string,
    readonly waitMs: number,
  ) {
    super(message);
  }
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. */
export function untilAborted<T>(signal: AbortSignal, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
