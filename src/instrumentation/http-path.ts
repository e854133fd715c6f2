/** The path of a request target or URL, without the query, the fragment or any credentials. */
export function pathOf(target: string): string {
  const end = target.search(/[?#]/);
  const path = end < 0 ? target : target.slice(0, end);
  if (path.startsWith('/')) return path;

  // A request to a proxy names the whole URL.
  const authority = path.indexOf('://');
  if (authority < 0) return path;
  const start = path.indexOf('/', authority + 3);
  return start < 0 ? '/' : path.slice(start);
}
