// Turns the readings of cost.mjs into what each tracer adds, and its share of the best peer's.
import { mean, median, printTable, withSpread } from './figures.mjs';

const HEADER = [
  'Tracer',
  'Added CPU, µs',
  'Of best peer',
  'Added memory, MiB',
  'Of best peer',
  'Spans a request',
];

/** A heat's untraced apps as one, and what each other app takes beyond that in the same round. */
function compare(results) {
  const copies = results.filter(({ name }) => name === 'none');
  const untraced = {
    cpu: copies[0].cpu.map((_, round) => mean(copies.map(({ cpu }) => cpu[round]))),
    rss: mean(copies.map(({ rss }) => rss)),
  };
  const added = results
    .filter((each) => !copies.includes(each))
    .map((each) => ({
      ...each,
      cpu: each.cpu.map((micros, round) => micros - untraced.cpu[round]),
      rss: each.rss - untraced.rss,
    }));
  return { untraced, added };
}

/** One app's heats, as one. */
function pooled(heats) {
  return {
    name: heats[0].name,
    cpu: heats.flatMap(({ cpu }) => cpu),
    rss: mean(heats.map(({ rss }) => rss)),
    spans: mean(heats.map(({ spans }) => spans)),
  };
}

export function printCosts(title, results, peers) {
  const heats = results.map(compare);
  const untraced = pooled(heats.map((each) => each.untraced));
  const added = heats[0].added.map((_, row) => pooled(heats.map((each) => each.added[row])));

  /** Over all heats, and in brackets in each. */
  function shares(row, figure) {
    const [whole, ...parts] = [added, ...heats.map((each) => each.added)].map((rows) => {
      const best = Math.min(...rows.filter(({ name }) => peers.includes(name)).map(figure));
      // Noise can put a peer below the untraced app, and a share of that says nothing.
      return best > 0 ? (figure(rows[row]) / best).toFixed(2) : 'none';
    });
    return `${whole} (${parts.join(', ')})`;
  }

  printTable(
    `${title}: untraced ${withSpread(untraced.cpu)} µs, ${untraced.rss.toFixed(0)} MiB`,
    HEADER,
    added.map((each, row) => [
      each.name,
      withSpread(each.cpu),
      shares(row, ({ cpu }) => median(cpu)),
      each.rss.toFixed(1),
      shares(row, ({ rss }) => rss),
      each.spans.toFixed(2),
    ]),
  );
}
