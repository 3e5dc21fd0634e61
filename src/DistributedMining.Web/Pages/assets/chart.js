// The charts of a query's answer, which the server draws as it does for reports.
import { h, row, show, stack } from './dom.js';
import { sandboxed } from './report.js';
import { card } from './widgets.js';

/** Null if the answer has nothing to draw. */
export function chartCard(charts = []) {
  if (charts.length === 0) {
    return null;
  }
  const place = stack();
  function redraw() {
    const { html, height } = charts[measure.selectedIndex];
    show(place, sandboxed('iframe.chart', html, { title: 'Chart', height }));
  }
  const measure = h('select', { 'aria-label': 'Measure', onchange: redraw }, charts.map(chart => h('option', null, chart.column)));
  redraw();
  return card(null, charts.length > 1 && row(measure), place);
}
