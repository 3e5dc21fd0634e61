// Tables, and pages of stored rows.
import { digitsOf, download, get, stringify, url } from './api.js';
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

export const downloadButtons = (place, save) => ['csv', 'parquet'].map(format =>
  h('button', { type: 'button', onclick: attempt(place, () => save(format)) }, `Download .${format}`));

/** The rows of a route that pages them, with buttons to move on and to download. */
export async function pagedRows(parts, parameters, name, signal) {
  const place = stack(), errors = stack();
  const save = format => download(url(parts, { ...parameters, format }), `${name}.${format}`);
  async function turnTo(offset) {
    const page = await get(url(parts, { ...parameters, offset, limit: pageRows }), signal);
    const turn = (text, to, disabled) => h('button', { disabled, onclick: attempt(errors, () => turnTo(to)) }, text);
    const end = offset + page.rows.length;
    show(place, page.row_count === 0 ? empty('There are no rows.') : [
      table(page.columns, page.rows),
      h('header', null,
        row(turn('Previous', offset - pageRows, offset === 0), turn('Next', end, end >= page.row_count),
          h('span.soft', null, `Rows ${count(offset + 1)} to ${count(end)} of ${count(page.row_count)}`)),
        row(downloadButtons(errors, save))),
      errors,
    ]);
  }
  await turnTo(0);
  return place;
}
