import { stripVTControlCharacters } from 'node:util';
import { parseObject } from './json-line.js';

/** A line as the app wrote it, and what Docker or Kubernetes put around it. */
export interface Unwrapped {
  text: string;
  /** The container. The lines of several may be mixed in one input. */
  container: string;
  /** When the runtime saw the line. */
  stamp?: string;
  /** Whether the runtime split the line, and more of it follows. */
  partial?: boolean;
}

const COMPOSE = /^([\w][\w.@-]*) +\|(?: |$)/;
const KUBECTL = /^\[pod\/([^\]\s]+)\](?: |$)/;
const ISO = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d`;
const ZONE = String.raw`(?:Z|[+-]\d\d:\d\d)`;
/** A file of containerd or CRI-O. */
const CRI = new RegExp(String.raw`^(${ISO}(?:\.\d+)?${ZONE}) std(?:out|err) ([FP])(?: |$)`);
/** `--timestamps`. Its nanoseconds tell it from a time that the app wrote. */
const STAMP = new RegExp(String.raw`^(${ISO}\.\d{7,9}${ZONE})(?: |$)`);

export function unwrap(raw: string): Unwrapped {
  // Files that were joined with `cat` have a byte-order mark in the middle.
  const line = raw.startsWith('\ufeff') ? raw.slice(1) : raw;
  const fromDocker = line.startsWith('{"log":') ? dockerFileLine(line) : undefined;
  if (fromDocker) return fromDocker;

  let text = withoutColours(line);
  const take = (prefix: RegExp): RegExpExecArray | null => {
    const found = prefix.exec(text);
    if (found) text = text.slice(found[0].length);
    return found;
  };
  const container = (take(KUBECTL) ?? take(COMPOSE))?.[1] ?? '';
  const stamp = take(CRI) ?? take(STAMP);
  return { text, container, stamp: stamp?.[1], partial: stamp?.[2] === 'P' };
}

/** A line of Docker's json-file driver. */
function dockerFileLine(line: string): Unwrapped | undefined {
  const { log, stream, time } = parseObject(line) ?? {};
  if (typeof log !== 'string' || typeof time !== 'string' || !stream) return undefined;
  const text = withoutColours(log.replace(/\r?\n$/, ''));
  return { text, container: '', stamp: time, partial: !log.endsWith('\n') };
}

function withoutColours(text: string): string {
  return text.includes('\x1b') ? stripVTControlCharacters(text) : text;
}
