import { html, styled } from './dom.js';

/** The first four are the furthest apart. None is near red, which means failure. */
const HUES = [
  [260, 155, 310, 205],
  [75, 125, 285, 235],
];
const hues = new Map<string, number>();

/** Gives `element` the colour of a service. The first eight services get one each. */
export function tinted<E extends HTMLElement | SVGElement>(element: E, service = ''): E {
  const hue = hues.get(service) ?? pickHue(service);
  hues.set(service, hue);
  element.classList.add('tinted');
  return styled(element, { hue });
}

export function serviceChip(service: string | undefined): HTMLElement {
  return tinted(html('span', { class: 'chip' }, service ?? 'unknown'), service);
}

/** The name decides, so that a reload keeps the colours, unless another service has that one. */
function pickHue(service: string): number {
  const hash = [...service].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 65_521, 0);
  const candidates = HUES.flatMap((tier) =>
    tier.map((_, n) => tier[(hash + n) % tier.length] ?? 0),
  );
  const taken = new Set(hues.values());
  return candidates.find((hue) => !taken.has(hue)) ?? candidates[0] ?? 0;
}
