import { mentions, searchTerms } from '../model/search.js';
import { hasFailed, type ZipkinSpan } from '../model/span.js';
import { summarize, type TraceSummary } from '../model/summary.js';
import { treeOf, type SpanNode } from '../model/tree.js';
import { spanDetails } from './details.js';
import { button, fill, html, notice, type Child } from './dom.js';
import { count, duration, moment, spanName } from './format.js';
import { parameter, poll, setParameter, type View } from './view.js';
import { Waterfall } from './waterfall.js';

const KEY_HELP = '↑↓ select · ←→ fold · Enter zoom · Esc whole trace';

/** One trace. It keeps asking, since each service delivers its spans in its own time. */
export function traceView(traceId: string, signal: AbortSignal): View {
  document.title = `${traceId} · Sleuth`;
  const element = html('section', { class: 'trace-page', 'aria-label': 'Trace' });
  const heading = html('div', { class: 'heading' });
  const details = html('aside', { class: 'details', 'aria-label': 'Span', tabindex: 0 });
  const finder = html('input', {
    type: 'search',
    placeholder: 'Find in this trace',
    'aria-label': 'Find in this trace',
  });
  const found = html('span', { class: 'found', role: 'status' });
  const nextFailure = button('', () => selectNext(hasFailed), {
    class: 'failures',
    title: 'Go to the next failed span',
  });
  const wholeTrace = button('Show whole trace', () => waterfall.zoomTo(undefined), {
    hidden: true,
  });
  let nodes: SpanNode[] = [];
  let traceStart = 0;

  const waterfall = new Waterfall(signal, {
    onSelect(node, byUser) {
      fill(details, spanDetails(node.span, traceStart));
      if (byUser) setParameter('span', node.key);
    },
    onZoom: (isZoomed) => (wholeTrace.hidden = !isZoomed),
  });

  function selectNext(test: (span: ZipkinSpan) => boolean, step: 1 | -1 = 1): void {
    const order = step === 1 ? nodes : nodes.toReversed();
    const after = order.findIndex((node) => node === waterfall.selected) + 1;
    const next = [...order.slice(after), ...order].find(({ span }) => test(span));
    if (next) waterfall.select(next);
  }

  function finderTest(): ((span: ZipkinSpan) => boolean) | undefined {
    const terms = searchTerms(finder.value);
    return terms.length > 0 ? (span) => terms.every((term) => mentions(span, term)) : undefined;
  }

  function highlight(): SpanNode | undefined {
    const test = finderTest();
    const matching = test && nodes.filter(({ span }) => test(span));
    found.textContent = matching ? `${matching.length} found` : '';
    waterfall.highlight(matching);
    return matching?.[0];
  }

  finder.addEventListener('input', () => {
    const first = highlight();
    if (first) waterfall.select(first);
  });
  finder.addEventListener('keydown', ({ key, shiftKey }) => {
    const test = finderTest();
    if (key === 'Enter' && test) selectNext(test, shiftKey ? -1 : 1);
  });

  const toolbar = html('div', { class: 'toolbar' }, wholeTrace, nextFailure, found, finder);
  const help = html('p', { class: 'keys' }, KEY_HELP);
  const layout = [
    html('header', {}, heading, toolbar),
    html(
      'div',
      { class: 'panes' },
      html('div', { class: 'chart' }, waterfall.element, help),
      details,
    ),
  ];

  function draw(spans: ZipkinSpan[]): void {
    const isFirst = nodes.length === 0;
    const summary = summarize(spans[0]?.traceId ?? traceId, spans);
    [nodes, traceStart] = [treeOf(spans), summary.start ?? 0];
    document.title = `${spanName(summary.name)} · Sleuth`;
    fill(heading, headingOf(summary));
    nextFailure.hidden = summary.failureCount === 0;
    nextFailure.textContent = count(summary.failureCount, 'failed span');
    if (isFirst) fill(element, layout);

    const linked = nodes.find(({ key }) => key === parameter('span'));
    waterfall.show(nodes, linked ?? deepestFailure(nodes));
    highlight();
    if (isFirst && document.activeElement === document.body) waterfall.focus();
  }

  function explain(status: number, reason: string): void {
    // What is on the screen stays, even once the collector has let the trace go.
    if (nodes.length > 0) return;
    const why =
      ' It will show here if it arrives. It may not have been sampled (see the last field of its' +
      ' log lines), or it came before this collector started, or it made room for newer ones.';
    const missing = notice('This trace is not here', html('code', {}, traceId), html('br'), why);
    fill(element, [status === 404 ? missing : notice('This is no trace id', reason)]);
  }

  void poll(`/api/v2/trace/${traceId}`, { signal, onData: draw, onRefusal: explain });
  return { element, focus: () => waterfall.focus() };
}

/** A failure climbs toward the root, so the deepest is the one to look at first. */
function deepestFailure(nodes: readonly SpanNode[]): SpanNode | undefined {
  return nodes.filter(({ span }) => hasFailed(span)).sort((a, b) => b.depth - a.depth)[0];
}

function headingOf(summary: TraceSummary): Child[] {
  const { traceId, spanCount, services } = summary;
  const json = { href: `/api/v2/trace/${traceId}`, download: `${traceId}.json` };
  const facts = [
    html('strong', {}, duration(summary.duration)),
    `${count(spanCount, 'span')} in ${count(services.length, 'service')}`,
    moment(summary.start),
    html('code', { class: 'id' }, traceId),
    html('a', json, 'JSON'),
  ];
  return [
    html('h1', {}, spanName(summary.name)),
    html('p', { class: 'facts' }, ...facts.map((fact) => html('span', {}, fact))),
  ];
}
