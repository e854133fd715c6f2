/** The path of a request target or URL, without the query, the fragment or any credentials. */
export function pathOf(target: string): string {
  const path = before('#', before('?', target));
  if (path.startsWith('/')) return path;

  // A request to a proxy names the whole URL.
  const authority = path.indexOf('://');
  if (authority < 0) return path;
  const start = path.indexOf('/', authority + 3);
  return start < 0 ? '/' : path.slice(start);
}

function before(mark: string, text: string): string {
  const end = text.indexOf(mark);
  return end < 0 ? text : text.slice(0, end);
}
