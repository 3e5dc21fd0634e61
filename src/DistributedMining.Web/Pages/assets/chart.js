// Chooses a chart for a query's answer: bars for categories, and lines over times and numbers.
import { h, row, show, stack } from './dom.js';
import { brief, count, isNumber } from './format.js';
import { bars, lines } from './plots.js';
import { isNumeric } from './table.js';
import { card } from './widgets.js';

const mostBars = 40, mostSeries = 8, mostKeys = 3;

// An axis needs room beyond its values.
const isDrawable = value => Math.abs(value) < 1e300;

const isTime = column => column.type === 'date' || column.type === 'timestamp';

// Times have no zone, and are drawn as they are written.
const timeOf = text => Date.parse(text.length > 10 && !text.endsWith('Z') ? `${text}Z` : text);

function draw({ columns, rows, intervals }, keys, y) {
  const labelOf = (values, by) => by.map(i => brief(values[i])).join(', ');
  const points = rows.map((values, r) => ({
    values,
    label: labelOf(values, keys) || columns[y].name,
    y: Number(values[y]),
    isWhole: columns[y].type === 'integer',
    interval: intervals[r][y]?.map(end => end !== null && isDrawable(Number(end)) ? Number(end) : null),
  })).filter(point => isNumber(point.values[y]) && isDrawable(point.y));
  const x = keys.find(i => isTime(columns[i]) || isNumeric(columns[i]));
  const series = Map.groupBy(points.filter(point => x !== undefined && point.values[x] !== null)
    .map(point => ({ ...point, x: isTime(columns[x]) ? timeOf(point.values[x]) : Number(point.values[x]) }))
    .filter(point => isDrawable(point.x)), point => labelOf(point.values, keys.filter(i => i !== x)));
  const drawn = [...series.values()].flat().length;
  const note = shown => shown < rows.length && h('p.soft', null, `The chart has ${count(shown)} of the ${count(rows.length)} rows below.`);
  if (drawn > 2 * series.size && series.size <= mostSeries) {
    const legend = series.size > 1 && row([...series.keys()].map((name, i) => h(`span.key.s${i}`, null, name)));
    return [legend, lines([...series.values()], columns[x], isTime(columns[x])), note(drawn)];
  }
  return [points.length > 0 && bars(points.slice(0, mostBars)), note(Math.min(mostBars, points.length))];
}

/** Null if the answer has nothing to draw. */
export function chartCard(result) {
  const { columns, rows, intervals } = result;
  const all = columns.map((_, i) => i), isEstimated = i => intervals.some(cells => cells[i]);
  // Group keys come first: the first column, and any up to the last that is no number.
  const lastKey = Math.max(all.findLast(i => !isNumeric(columns[i])) ?? -1, rows.length > 1 && !isEstimated(0) ? 0 : -1);
  const leading = all.some(i => i > lastKey) ? i => i <= lastKey && !isEstimated(i) : i => !isNumeric(columns[i]);
  const keys = all.filter(leading), measures = all.filter(i => !leading(i));
  if (measures.length === 0 || keys.length > mostKeys || rows.length === 0 || (rows.length === 1 && !measures.some(isEstimated))) {
    return null;
  }
  const first = measures.find(isEstimated) ?? measures[0], place = stack();
  const redraw = () => show(place, draw(result, keys, Number(measure.value)));
  const measure = h('select', { 'aria-label': 'Measure', onchange: redraw },
    measures.map(i => h('option', { value: i, selected: i === first }, columns[i].name)));
  redraw();
  return card(null, row(measure, keys.length > 0 && h('span.soft', null, `by ${keys.map(i => columns[i].name).join(', ')}`)), place);
}
