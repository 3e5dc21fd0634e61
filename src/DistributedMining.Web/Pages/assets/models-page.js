// The saved models.
import { call, download, url } from './api.js';
import { h, show, stack } from './dom.js';
import { brief } from './format.js';
import { table } from './table.js';
import { attempt, card, dropButton, empty, heading, path, warnings } from './widgets.js';

export const predictLink = model => h('a.button', { href: `${path('new', 'predict')}?${new URLSearchParams({ model })}` }, 'Predict');

export async function modelsPage({ signal }) {
  const list = stack(), errors = stack();
  async function refresh() {
    const reply = await call('GET', url(['models'], { details: true }), { signal }), { models } = reply.result;
    show(list, warnings(reply.warnings), models.length === 0
      ? empty('No model is saved. Fill in “Save” when you start a clustering or topics job.') : table(
      ['Name', 'Kind', 'Clusters or topics', 'Features', { name: '', right: true }],
      models.map(({ name, kind, k, features }) => [name, kind ?? '', k ?? '', brief(features ?? []), h('span', null,
        predictLink(name), ' ',
        h('button', { onclick: attempt(errors, () => download(url(['models', name]), `${name}.json`)) }, 'Export'), ' ',
        dropButton(errors, name, () => call('DELETE', url(['models', name])).then(refresh)))])));
  }
  await refresh();
  return [heading('Models'), errors, card(null, list)];
}
