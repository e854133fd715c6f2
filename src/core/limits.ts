/** What one span can hold. docs/limits.md states these figures for users. */
export const LIMITS = {
  tags: 128,
  annotations: 128,
  /** Characters in a name from a decorator or `Tracer`. Route names are never cut. */
  nameLength: 50,
  keyLength: 256,
  /** Characters in a tag's or an annotation's value. */
  valueLength: 4096,
} as const;
