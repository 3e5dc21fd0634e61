// Lays out any job's result by its shape: plain values as figures, and lists as tables.
import { h } from './dom.js';
import { brief, count, isNumber, number, words } from './format.js';
import { table } from './table.js';
import { card, facts } from './widgets.js';

const mostRows = 200, mostFeatures = 12;

const isRecord = value => value instanceof Object && !Array.isArray(value);

const figure = value => value === true ? 'yes' : value === false ? 'no'
  : Number.isSafeInteger(value) ? count(value) : isNumber(value) ? number(value, 5) : brief(value);

const tableCard = (title, headings, rows, total = rows.length) => card(title, table(headings, rows.slice(0, mostRows)),
  total > mostRows && h('p.soft', null, `The first ${mostRows} of ${count(total)}.`));

/** The lists that have an entry for each cluster, side by side. A centre gets a column for each feature, if they are few. */
function clusters(result, lists) {
  const size = (result.sizes ?? result.weights).length;
  const isSmallPoint = item => item.length === result.features.length && isNumber(item[0]) && item.length <= mostFeatures;
  const columns = lists.flatMap(([name, list]) => isSmallPoint(list[0])
    ? result.features.map((feature, j) => [feature, list.map(centre => centre[j])])
    : [[name === 'contrasts' ? 'Stands out in' : words(name), list]]);
  return tableCard('Clusters', ['Cluster', ...columns.map(([name]) => name)],
    Array.from({ length: size }, (_, i) => [i, ...columns.map(([, list]) => list[i])]));
}

function listCard(name, list, result) {
  if (name === 'confusion') {
    return tableCard('Confusion: a row for each true class, a column for each predicted one',
      ['', ...result.classes.map(brief)], list.map((counts, i) => [brief(result.classes[i]), ...counts]));
  }
  const fields = Object.keys(list[0]);
  const rows = list.map((item, i) => [i, ...fields.map(field => item[field] ?? '')]);
  return name === 'changes'
    ? tableCard('Changes, the latest first', fields.map(words), rows.map(values => values.slice(1)).reverse(), result.change_count)
    : tableCard(words(name), ['#', ...fields.map(words)], rows);
}

export function resultCards(result) {
  const entries = Object.entries(result).filter(([name, value]) => value !== null && value.length !== 0 && name !== 'covariances');
  const byCluster = entries.filter(([name]) => /^((weighted_)?sizes|weights|center_rows|centers|means|modes|contrasts)$/.test(name));
  const rest = entries.filter(entry => !byCluster.includes(entry));
  const tables = rest.filter(([name, value]) => name === 'confusion' || (Array.isArray(value) && isRecord(value[0])));
  const lines = rest.filter(entry => entry[1] instanceof Object && !tables.includes(entry));
  const inOrder = byCluster.toSorted(([a], [b]) => (a === 'contrasts') - (b === 'contrasts'));
  return [
    card(null, facts(rest.filter(([, value]) => !(value instanceof Object)).map(([name, value]) => [words(name), figure(value)])),
      lines.map(([name, value]) => h('p', null, h('span.soft', null, `${words(name)}: `), brief(value)))),
    byCluster.length > 0 && clusters(result, inOrder),
    tables.map(([name, list]) => listCard(name, list, result)),
  ];
}
