import { extentOf, hasFailed, serviceOf, type ZipkinSpan } from '../model/span.js';
import type { SpanNode } from '../model/tree.js';
import { fill, html, styled } from './dom.js';
import { spanName } from './format.js';
import { serviceChip } from './services.js';
import { lane, ticks, type Extent } from './timeline.js';

const ROW_HEIGHT = 30;
/** Rows drawn beyond each edge, so that scrolling shows no gap. */
const SPARE_ROWS = 10;
/** Deeper spans are indented no further, or their names would leave the column. */
const MAX_INDENT = 12;

export interface WaterfallListener {
  onSelect(node: SpanNode, byUser: boolean): void;
  onZoom(isZoomed: boolean): void;
}

/** The spans as a tree beside a time axis. Only the rows in sight are in the document. */
export class Waterfall {
  readonly element: HTMLElement;
  selected?: SpanNode;

  readonly #axis = html('div', { class: 'axis', 'aria-hidden': 'true' });
  readonly #canvas = styled(html('div', { class: 'rows', role: 'none' }), {
    row: `${ROW_HEIGHT}px`,
  });
  readonly #scroller = html(
    'div',
    { class: 'scroller', role: 'tree', 'aria-label': 'Spans', tabindex: 0 },
    this.#canvas,
  );
  readonly #folded = new Set<string>();
  #drawn = new Map<SpanNode, HTMLElement>();
  #nodes: readonly SpanNode[] = [];
  #rows: SpanNode[] = [];
  #highlighted?: Set<SpanNode>;
  #whole: Extent = { start: 0, duration: 1 };
  #zoom?: Extent;

  constructor(
    signal: AbortSignal,
    private readonly listener: WaterfallListener,
  ) {
    this.element = html('div', { class: 'waterfall' }, this.#axis, this.#scroller);
    this.#scroller.addEventListener('scroll', () => this.#draw());
    this.#scroller.addEventListener('keydown', (event) => this.#onKey(event));
    const resizes = new ResizeObserver(() => this.#draw());
    resizes.observe(this.#scroller);
    signal.addEventListener('abort', () => resizes.disconnect());
  }

  /** Shows a trace, or more of the same one. Folds, zoom and the scroll position stay. */
  show(nodes: readonly SpanNode[], selected: SpanNode | undefined): void {
    const isFirst = this.#nodes.length === 0;
    this.#nodes = nodes;
    this.#whole = extentOf(nodes.map(({ span }) => span)) ?? this.#whole;
    this.selected = selected ?? nodes[0];
    this.#layOut();
    if (!this.selected) return;
    if (isFirst) this.#scrollTo(this.selected, this.#scroller.clientHeight / 2 - ROW_HEIGHT);
    this.listener.onSelect(this.selected, false);
  }

  focus(): void {
    this.#scroller.focus();
  }

  select(node: SpanNode): void {
    this.selected = node;
    let unfolded = false;
    for (let above = node.parent; above; above = above.parent) {
      if (this.#folded.delete(above.key)) unfolded = true;
    }
    if (unfolded) this.#layOut();
    this.#scrollTo(node, 0);
    this.listener.onSelect(node, true);
  }

  /** Dims every row but these. `undefined` dims none. */
  highlight(nodes: readonly SpanNode[] | undefined): void {
    this.#highlighted = nodes && new Set(nodes);
    this.#draw();
  }

  /** Fits the axis to a span, or to the whole trace. */
  zoomTo(node: SpanNode | undefined): void {
    this.#zoom = node?.span.duration ? extentOf([node.span]) : undefined;
    this.listener.onZoom(this.#zoom !== undefined);
    this.#layOut();
    this.focus();
  }

  #toggle(node: SpanNode): void {
    if (!this.#folded.delete(node.key)) this.#folded.add(node.key);
    this.#layOut();
  }

  #layOut(): void {
    let hiddenBelow = Infinity;
    this.#rows = this.#nodes.filter(({ key, depth }) => {
      if (depth > hiddenBelow) return false;
      hiddenBelow = this.#folded.has(key) ? depth : Infinity;
      return true;
    });
    styled(this.#canvas, { count: this.#rows.length });
    const scale = html(
      'span',
      { class: 'lane' },
      ...ticks(this.#zoom ?? this.#whole, this.#whole.start),
    );
    fill(this.#axis, [html('span', { class: 'label' }, 'Span'), scale]);
    this.#drawn.clear();
    this.#draw();
  }

  #scrollTo(node: SpanNode, margin: number): void {
    const top = this.#rows.indexOf(node) * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.#scroller;
    if (top < scrollTop) this.#scroller.scrollTop = top - margin;
    else if (top + ROW_HEIGHT > scrollTop + clientHeight) {
      this.#scroller.scrollTop = top + ROW_HEIGHT - clientHeight + margin;
    }
    this.#draw();
  }

  #draw(): void {
    const { scrollTop, clientHeight } = this.#scroller;
    const first = Math.max(0, Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const end = Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS;
    const inSight = this.#rows.slice(first, end);
    this.#drawn = new Map(inSight.map((node) => [node, this.#drawn.get(node) ?? this.#row(node)]));

    for (const [node, row] of this.#drawn) {
      row.ariaSelected = String(node === this.selected);
      row.classList.toggle('dim', this.#highlighted?.has(node) === false);
    }
    // Rows that stay in place keep a double click, or a tooltip, alive.
    const rows = [...this.#drawn.values()];
    const { children } = this.#canvas;
    if (rows.length !== children.length || rows[0] !== children[0]) fill(this.#canvas, rows);
    styled(this.#canvas, { first });

    const active = this.selected && this.#drawn.get(this.selected);
    if (active) this.#scroller.setAttribute('aria-activedescendant', active.id);
    else this.#scroller.removeAttribute('aria-activedescendant');
  }

  #row(node: SpanNode): HTMLElement {
    const { key, span, parent, depth, children } = node;
    const twisty = html('span', { class: 'twisty' });
    const label = html(
      'span',
      { class: 'label', title: spanName(span.name) },
      twisty,
      // The service is named where it changes, which leaves room for the span's own name.
      (!parent || serviceOf(parent.span) !== serviceOf(span)) && serviceChip(serviceOf(span)),
      html('span', { class: 'name' }, spanName(span.name)),
      hasFailed(span) && html('span', { class: 'badge', role: 'img', 'aria-label': 'failed' }, '!'),
      html('span', { class: 'target' }, targetOf(span)),
    );
    const row = html(
      'div',
      {
        id: `span-${key}`,
        class: hasFailed(span) ? 'span failed' : 'span',
        role: 'treeitem',
        'aria-level': depth + 1,
        'aria-expanded': children.length > 0 ? String(!this.#folded.has(key)) : undefined,
      },
      styled(label, { depth: Math.min(depth, MAX_INDENT) }),
      lane(node, this.#zoom ?? this.#whole),
    );
    row.addEventListener('click', ({ target, detail: clicks }) => {
      this.select(node);
      if (target === twisty && children.length > 0) this.#toggle(node);
      else if (clicks === 2) this.zoomTo(node);
    });
    return row;
  }

  #onKey(event: KeyboardEvent): void {
    const node = this.selected;
    if (!node || event.altKey || event.ctrlKey || event.metaKey) return;
    const selectIf = (target: SpanNode | undefined): void => target && this.select(target);
    const move = (rows: number): void => {
      const index = Math.max(0, this.#rows.indexOf(node) + rows);
      selectIf(this.#rows[Math.min(index, this.#rows.length - 1)]);
    };
    const page = Math.floor(this.#scroller.clientHeight / ROW_HEIGHT);
    const isFolded = this.#folded.has(node.key);
    const isOpen = node.children.length > 0 && !isFolded;
    const actions: Record<string, () => void> = {
      ArrowDown: () => move(1),
      ArrowUp: () => move(-1),
      PageDown: () => move(page),
      PageUp: () => move(-page),
      End: () => move(Infinity),
      Home: () => move(-Infinity),
      ArrowLeft: () => (isOpen ? this.#toggle(node) : selectIf(node.parent)),
      ArrowRight: () => (isFolded ? this.#toggle(node) : selectIf(node.children[0])),
      Enter: () => this.zoomTo(node),
      Escape: () => this.zoomTo(undefined),
    };
    const action = actions[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}

/** An outgoing call is often named only `get`, so the row also says where it went. */
function targetOf({ kind, remoteEndpoint, tags }: ZipkinSpan): string | undefined {
  if (kind !== 'CLIENT' && kind !== 'PRODUCER') return undefined;
  const target = remoteEndpoint?.serviceName ?? tags?.['http.path'];
  return target && `→ ${target}`;
}
