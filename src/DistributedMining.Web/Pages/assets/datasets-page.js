// The datasets with a form to upload one, and one dataset's columns and rows.
import { call, get, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { bytes, count, counted, typeName } from './format.js';
import { openSpec } from './spec.js';
import { pagedRows, table } from './table.js';
import { uploadForm } from './upload.js';
import { card, dropButton, empty, heading, later, path } from './widgets.js';

const figures = names => names.map(name => ({ name, right: true }));

function actions(name, errors, dropped) {
  const link = (page, text) => h('a.button', { href: `${path(page)}?${new URLSearchParams({ source: name })}` }, text);
  return [link('query', 'Query'), link('new', 'Start a job'), dropButton(errors, name, async () => {
    await call('DELETE', url(['datasets', name]));
    await dropped();
  })];
}

function loaded({ result, warnings }, parameters) {
  const link = h('a', { href: path('datasets', result.dataset) }, result.dataset);
  const size = `${counted(result.row_count, 'row')} and ${counted(result.columns.length, 'column')}`;
  const skipped = parameters.batch_id !== undefined && warnings.some(warning => warning.endsWith('nothing was appended.'));
  return { skipped, message: skipped ? ['The file was skipped. ', link, ` still has ${size}.`] : [link, ` has ${size}.`] };
}

export async function datasetsPage({ name, signal }) {
  if (name) {
    return datasetPage(name, signal);
  }
  const list = stack(), errors = stack();
  async function refresh() {
    const { datasets } = await get(url(['datasets']), signal);
    show(list, datasets.length === 0 ? empty('The store has no dataset yet. Upload a file to begin.') : table(
      ['Name', ...figures(['Rows', 'Shards', 'Size', ''])],
      datasets.map(each => [
        h('a', { href: path('datasets', each.name) }, each.name), count(each.row_count), count(each.shards), bytes(each.bytes),
        h('span', null, actions(each.name, errors, refresh).flatMap(action => [' ', action])),
      ])));
  }
  const [spec] = await Promise.all([openSpec(), refresh()]);
  const upload = uploadForm(spec, 'loadDataset', {
    verb: 'Upload',
    asksName: true,
    main: ['mode', 'rejects'],
    target: chosen => ['datasets', chosen],
    async done(reply, parameters) {
      if (!signal.aborted) {
        await refresh();
      }
      return loaded(reply, parameters);
    },
  });
  return [heading('Datasets'), errors, card(null, list), card('Upload a file', upload)];
}

async function columnTable(name, signal) {
  const described = await get(url(['datasets', name]), signal);
  return table(['Column', 'Type', ...figures(['NULLs', 'Distinct', 'Least', 'Greatest', 'Mean'])], described.columns.map(column => [
    column.name, typeName(column), count(column.nulls),
    column.distinct === null ? '' : (column.distinct_standard_error ? '≈ ' : '') + count(column.distinct),
    column.min ?? '', column.max ?? '', column.mean ?? '',
  ]));
}

async function datasetPage(name, signal) {
  const errors = stack(), content = stack();
  const refresh = async () => show(content,
    card('Rows', await pagedRows(['datasets', name, 'rows'], {}, signal)), card('Columns', later(() => columnTable(name, signal))));
  const [spec] = await Promise.all([openSpec(), refresh()]);
  const append = uploadForm(spec, 'loadDataset', {
    verb: 'Append',
    main: ['batch_id', 'upsert', 'rejects'],
    fixed: { mode: 'append' },
    target: () => ['datasets', name],
    async done(reply, parameters) {
      if (!signal.aborted) {
        await refresh();
      }
      return loaded(reply, parameters);
    },
  });
  return [
    heading(name, null, row(actions(name, errors, () => { location.hash = path('datasets'); }))),
    errors, content, card('Append a file', append),
  ];
}
