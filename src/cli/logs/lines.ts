import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

/** Characters. A file without line breaks must not fill the memory. */
export const MAX_LINE_LENGTH = 2 * 1024 * 1024;

type Bytes = AsyncIterable<Buffer>;

const LINE_BREAK = /\r*\n|\r/;
const OTHER_ARCHIVES: Record<string, RegExp> = {
  zstd: /^28b52ffd/,
  xz: /^fd377a58/,
  bzip2: /^425a683[1-9]/,
  zip: /^504b0304/,
};

/**
 * The lines of a log, some at a time. Its first bytes tell whether it is gzipped and how it is
 * encoded, since standard input has no name. A line that is too long is cut just past the limit.
 */
export async function* readLines(source: Bytes): AsyncGenerator<string[]> {
  let [head, bytes] = await peek(source);
  if (head.toString('hex').startsWith('1f8b')) {
    // The error of either stream reaches the reader of the last one.
    [head, bytes] = await peek(pipeline(bytes, createGunzip(), () => undefined));
  }
  for (const [name, magic] of Object.entries(OTHER_ARCHIVES)) {
    if (magic.test(head.toString('hex'))) throw new Error(`it is ${name}; unpack it into a pipe`);
  }

  const decoder = new TextDecoder(encodingOf(head));
  const cut = (line: string): string => line.slice(0, MAX_LINE_LENGTH + 1);
  let [rest, afterReturn] = ['', false];
  for await (const chunk of bytes) {
    let text = decoder.decode(chunk, { stream: true });
    if (text === '') continue;
    // The two halves of a CRLF may be in two chunks.
    const endsInReturn = text.endsWith('\r');
    if (afterReturn && text.startsWith('\n')) text = text.slice(1);
    afterReturn = endsInReturn;

    const lines = text.split(LINE_BREAK);
    lines[0] = rest.length > MAX_LINE_LENGTH ? rest : rest + lines[0];
    rest = lines.pop() ?? '';
    yield lines.map(cut);
  }
  rest += decoder.decode();
  if (rest) yield [cut(rest)];
}

/** Windows PowerShell writes UTF-16 when it redirects output. */
function encodingOf(head: Buffer): string {
  const hex = head.toString('hex');
  if (/^(fffe|(?!00)..00..00)/.test(hex)) return 'utf-16le';
  return /^(feff|00(?!00)..00)/.test(hex) ? 'utf-16be' : 'utf-8';
}

/** The first four bytes, and all of the bytes. */
async function peek(source: Bytes): Promise<[Buffer, Bytes]> {
  const iterator = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < 4) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* all(): Bytes {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start.subarray(0, 4), all()];
}
