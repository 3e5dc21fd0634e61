// A query's answer: what is known of its errors, a chart and a table.
import { chartCard } from './chart.js';
import { h, row } from './dom.js';
import { count, counted, duration } from './format.js';
import { table } from './table.js';
import { badge, card } from './widgets.js';

export const shownRows = 1000;

export function answerCards({ result, run, charts }, buttons) {
  if (result.plan) {
    return card('Plan', h('pre', null, result.plan.join('\n')));
  }
  const rows = result.rows.slice(0, shownRows);
  const told = [
    rows.length < result.row_count ? `The first ${count(rows.length)} of ${counted(result.row_count, 'row')}`
      : counted(result.row_count, 'row'),
    !result.exact && `${+(100 * result.confidence).toFixed(4)}% confidence`,
    result.is_preview && 'still reading',
    !result.complete && 'groups may be missing',
    result.rows_read === 0 && result.source_row_count > 0
      ? 'from stored totals' : `read ${count(result.rows_read)} of ${counted(result.source_row_count, 'row')}`,
    duration(run.compute_seconds),
  ];
  return [
    h('header', { role: 'status' },
      row(badge(result.exact ? 'exact' : 'estimated'), h('span.soft', null, told.filter(Boolean).join(' · '))), row(buttons)),
    chartCard(charts),
    card(null, table(result.columns, rows, result.intervals)),
  ];
}
