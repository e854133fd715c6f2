import { hasFailed, serviceOf } from '../model/span.js';
import type { SpanNode } from '../model/tree.js';
import { html, styled } from './dom.js';
import { duration } from './format.js';
import { tinted } from './services.js';

const MAX_TICKS = 6;
const MAX_MARKS = 32;

/** The stretch of time that the waterfall shows, in microseconds. */
export interface Extent {
  readonly start: number;
  readonly duration: number;
}

function place(micros: number, extent: Extent): number {
  return (micros - extent.start) / Math.max(1, extent.duration);
}

/** Labels at round times since `origin`, the start of the trace. */
export function ticks(extent: Extent, origin: number): HTMLElement[] {
  const least = Math.max(1, extent.duration / MAX_TICKS);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  // Zoomed in far from the start, three digits would not tell the ticks apart.
  const zero = extent.start - origin > 20 * step ? extent.start : origin;
  const first = Math.ceil((extent.start - zero) / step);
  return Array.from({ length: MAX_TICKS + 1 }, (_, index) => (first + index) * step)
    .filter((offset) => place(zero + offset, extent) < 0.94)
    .map((offset) => {
      const label =
        offset === 0
          ? duration(zero - origin).replace(/^0 .*/, '0')
          : (zero === origin ? '' : '+') + duration(offset);
      return styled(html('span', { class: 'tick' }, label), { at: place(zero + offset, extent) });
    });
}

/** The bar of a span, with its duration and a mark for each annotation. */
export function lane({ span, children }: SpanNode, extent: Extent): HTMLElement {
  const element = html('span', { class: 'lane' });
  if (span.timestamp === undefined) return element;
  const from = place(span.timestamp, extent);
  const to = place(span.timestamp + (span.duration ?? 0), extent);
  if (to < 0 || from > 1) return element;

  const [left, right] = [Math.max(0, from), Math.min(1, to)];
  const side = right < 0.86 ? 'after' : left > 0.14 ? 'before' : 'inside';
  const label = html(
    'span',
    { class: side },
    span.duration ? duration(span.duration) : 'unfinished',
  );
  // Only where a failure began is the bar red, or one error would paint the whole trace.
  const isCause = hasFailed(span) && !children.some((child) => hasFailed(child.span));
  const bar = html('span', { class: isCause ? 'bar cause' : 'bar' }, label);
  element.append(styled(tinted(bar, serviceOf(span)), { at: left, share: right - left }));

  for (const { timestamp, value } of span.annotations?.slice(0, MAX_MARKS) ?? []) {
    const at = place(timestamp, extent);
    if (at >= 0 && at <= 1)
      element.append(styled(html('span', { class: 'mark', title: value }), { at }));
  }
  return element;
}
