/** Three digits and a unit. */
export function duration(micros: number | undefined): string {
  if (micros === undefined) return '–';
  const size = Math.abs(micros);
  if (size < 1000) return `${Math.round(micros)} µs`;
  const [amount, unit] = size < 999_500 ? [micros / 1e3, 'ms'] : [micros / 1e6, 's'];
  return `${Number(amount.toPrecision(3))} ${unit}`;
}

/** The time of day, with the date unless that is today. */
export function moment(micros: number | undefined): string {
  if (micros === undefined) return '–';
  const date = new Date(micros / 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : 'short', timeStyle: 'medium' });
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;
}

export function spanName(name: string | undefined): string {
  return name ?? '(no name)';
}
