import { ADAPTERS } from './http.js';
import { atMost, median, printTable } from './measure.js';

/** A row for each comparison and adapter. `measure` gives turns, each with a sample of ours and one of its twin. */
export async function printTwins(heading, comparisons, measure) {
  const rows = [];
  for (const comparison of comparisons) {
    for (const adapter of Object.keys(ADAPTERS)) {
      if (!`${comparison.role}:${adapter}`.match(process.env.BENCH_ONLY ?? '')) continue;
      const turns = await measure(comparison, adapter);
      const ratios = turns.map(([ours, twin]) => ours.cpu / twin.cpu).sort((a, b) => a - b);
      const quarter = ratios.length >> 2;
      rows.push([
        comparison.name,
        ADAPTERS[adapter],
        ...[0, 1].map((side) => `${median(turns.map((turn) => turn[side].cpu)).toFixed(1)} µs`),
        atMost(median(ratios), comparison.target),
        `${ratios[quarter].toFixed(2)} to ${ratios.at(-1 - quarter).toFixed(2)}`,
      ]);
    }
  }
  printTable([heading, 'Adapter', 'Module', 'Other', 'Ratio', 'Middle half of ratios'], rows);
}
