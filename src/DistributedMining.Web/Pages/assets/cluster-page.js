// The silos with their shards, and the jobs under way.
import { get, url } from './api.js';
import { h, show, stack } from './dom.js';
import { bytes, count, counted } from './format.js';
import { jobTable } from './job-table.js';
import { card, facts, heading, poll } from './widgets.js';

const mostSquares = 120;

function heldSummaries(summaries) {
  return Object.entries(summaries).filter(([, shards]) => shards > 0)
    .map(([kind, shards]) => `${kind} ${count(shards)}`).join(', ') || 'none';
}

function siloCard(silo, shardsPerSquare) {
  const squares = Array.from({ length: Math.ceil(silo.shards / shardsPerSquare) }, () => h('i'));
  return card(silo.address.endsWith(':1') ? 'Embedded silo' : silo.address,
    facts([['Shards', count(silo.shards)], ['Threads', count(silo.threads)], ['Tasks done', count(silo.tasks)]]),
    h('div.shards', { role: 'img', 'aria-label': counted(silo.shards, 'active shard') },
      squares.length ? squares : h('span.soft', null, 'Shards appear as jobs use them.')),
    h('p.soft', null, `Summaries held: ${heldSummaries(silo.summaries)}`),
    h('progress', { value: silo.memory_bytes, max: silo.memory_limit_bytes, 'aria-label': 'Memory' }),
    h('p.soft', null, `Memory: ${bytes(silo.memory_bytes)} of ${bytes(silo.memory_limit_bytes)}; peak ${bytes(silo.peak_memory_bytes)}`));
}

export function clusterPage({ signal }) {
  const totals = stack(), silos = h('div.cards'), jobs = jobTable('No job is under way.');
  const trouble = poll(signal, 1500, async () => {
    const status = await get(url(['status']), signal);
    const sum = field => status.silos.reduce((total, silo) => total + silo[field], 0);
    const shardsPerSquare = Math.ceil(Math.max(1, ...status.silos.map(silo => silo.shards)) / mostSquares);
    show(totals, card(null, facts([
      ['Silos', count(status.silos.length)], ['Threads', count(sum('threads'))], ['Active shards', count(sum('shards'))],
      ['Memory in use', bytes(sum('memory_bytes'))], ['Jobs under way', count(status.jobs.length)],
    ]), shardsPerSquare > 1 && h('p.soft', null, `A square stands for ${count(shardsPerSquare)} shards.`)));
    show(silos, status.silos.map(silo => siloCard(silo, shardsPerSquare)));
    jobs.update(status.jobs);
  });
  return [heading('Cluster'), trouble, totals, silos, card('Jobs under way', jobs.node)];
}
