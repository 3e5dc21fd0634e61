// Tables, and pages of stored rows.
import { digitsOf, downloadRows, get, stringify, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { brief, cellNumber, count, estimate, isNumber, typeName } from './format.js';
import { attempt, empty } from './widgets.js';

const pageRows = 15, mostColumns = 200, longestText = 2000;

const isNumeric = column => column.type === 'integer' || column.type === 'double';

function cell(values, index, column, interval, right) {
  const value = values[index] ?? null;
  if (interval && isNumber(value)) {
    const [figure, error] = estimate(Number(value), interval.map(end => end === null ? null : Number(end)), column.type === 'integer');
    return h('td.number', { title: `${interval[0] ?? '?'} to ${interval[1] ?? '?'}` }, figure, ' ', h('span.soft', null, error));
  }
  if (value instanceof Node) {
    return h('td', { class: right && 'number' }, value);
  }
  const whole = column.type === 'json' && value !== null ? stringify(value)
    : !isNumber(value) ? brief(value)
    : column.exact_type?.startsWith('decimal') ? digitsOf(values, index) : cellNumber(value);
  const text = whole.slice(0, longestText);
  const title = isNumber(value) ? digitsOf(values, index) : text.length > 40 && text;
  return h('td', { class: [right && 'number', value === null && 'null'].filter(Boolean).join(' '), title }, text);
}

/** Columns are names, or `{name, type, right}`. A value may be an element. */
export function table(headings, rows, intervals) {
  const columns = headings.slice(0, mostColumns).map(column => typeof column === 'string' ? { name: column } : column);
  const right = columns.map((column, i) =>
    column.right ?? (column.type ? isNumeric(column) : rows.some(values => isNumber(values[i]))));
  const head = columns.map((column, i) =>
    h('th', { scope: 'col', class: right[i] && 'number' }, column.name, column.type && h('small', null, typeName(column))));
  const body = rows.map(
    (values, r) => h('tr', null, columns.map((column, i) => cell(values, i, column, intervals?.[r][i], right[i]))));
  return [
    h('div.scroll', { tabindex: 0 }, h('table', null, h('thead', null, h('tr', null, head)), h('tbody', null, body))),
    headings.length > mostColumns && h('p.soft', null, `The first ${mostColumns} of ${count(headings.length)} columns.`),
  ];
}

export const downloadButtons = (place, parts, parameters) => ['csv', 'parquet'].map(format =>
  h('button', { type: 'button', onclick: attempt(place, () => downloadRows(parts, { ...parameters, format })) }, `Download .${format}`));

/** The rows of a route that pages them, with buttons to move on and to download. Turning changes only the rows. */
export async function pagedRows(parts, parameters, signal) {
  const errors = stack(), range = h('span.soft', { role: 'status' });
  const fetchPage = start => get(url(parts, { ...parameters, offset: start, limit: pageRows }), signal);
  const first = await fetchPage(0), [frame, note] = table(first.columns, first.rows);
  let offset = 0;
  // A button that is disabled outright would lose the focus.
  const turn = (text, step) => {
    const go = attempt(errors, async () => {
      const page = await fetchPage(offset + step);
      offset += step;
      frame.style.minHeight = `${frame.getBoundingClientRect().height}px`;
      frame.firstChild.replaceWith(table(page.columns, page.rows)[0].firstChild);
      describe(page);
    });
    return h('button', { onclick: event => event.currentTarget.ariaDisabled === 'true' || go(event) }, text);
  };
  const previous = turn('Previous', -pageRows), next = turn('Next', pageRows);
  function describe(page) {
    const end = offset + page.rows.length;
    [previous.ariaDisabled, next.ariaDisabled] = [offset === 0, end >= page.row_count];
    show(range, `Rows ${count(offset + 1)} to ${count(end)} of ${count(page.row_count)}`);
  }
  describe(first);
  return first.row_count === 0 ? empty('There are no rows.')
    : stack(frame, note, h('header', null, row(previous, next, range), row(downloadButtons(errors, parts, parameters))), errors);
}
