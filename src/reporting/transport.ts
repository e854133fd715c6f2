import type { SpanData } from '../core/span.js';

/** Turns spans into the bytes of one wire format. */
export interface Encoder {
  readonly contentType: string;
  encode(span: SpanData): Buffer;
  /** One message from encoded spans. */
  join(spans: readonly Buffer[]): Buffer;
  /** The size of the message that `join` would make of `count` spans with `bytes` in all. */
  messageSize(count: number, bytes: number): number;
}

/** Delivers messages to one back end. */
export interface Sender {
  /** The destination, for log lines. It must hold no credentials. */
  readonly target: string;
  /** Resolves once the back end has the message. Any rejection but a `Refusal` is retried. */
  send(message: Buffer): Promise<void>;
  /** Releases connections, and makes a pending `send` reject. */
  close(): void;
}

/** The back end has answered that it will never take this message. */
export class Refusal extends Error {}
