const MAX_MEMBERS = 32;
const MAX_LENGTH = 512;
const LONG_MEMBER = 128;

// The grammar of Trace Context level 2. A value is printable ASCII without "," and "=".
const MEMBER = /^([a-z0-9][a-z0-9_\-*/@]{0,255})=[\x20-\x2b\x2d-\x3c\x3e-\x7e]{1,256}$/;

/** The `tracestate` to pass on, or `undefined` if it is empty or breaks the grammar. */
export function normalizeTraceState(header: string | undefined): string | undefined {
  if (!header) return undefined;
  const members = new Map<string, string>();
  let count = 0;
  for (const item of header.split(',')) {
    const member = item.trim();
    if (member === '') continue;
    const key = MEMBER.exec(member)?.[1];
    if (key === undefined || ++count > MAX_MEMBERS) return undefined;
    if (!members.has(key)) members.set(key, member);
  }
  return shorten([...members.values()]) || undefined;
}

/** Drops whole members as the standard asks: the long ones first, then the oldest. */
function shorten(members: string[]): string {
  while (members.join(',').length > MAX_LENGTH) {
    const lastLong = members.findLastIndex((member) => member.length > LONG_MEMBER);
    members.splice(lastLong >= 0 ? lastLong : members.length - 1, 1);
  }
  return members.join(',');
}
