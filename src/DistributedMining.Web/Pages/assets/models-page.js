// The saved models.
import { call, download, names, url } from './api.js';
import { h, show, stack } from './dom.js';
import { table } from './table.js';
import { attempt, card, dropButton, empty, heading, path } from './widgets.js';

export const predictLink = model => h('a.button', { href: `${path('new', 'predict')}?${new URLSearchParams({ model })}` }, 'Predict');

export async function modelsPage({ signal }) {
  const list = stack(), errors = stack();
  async function refresh() {
    const models = await names('models', signal);
    show(list, models.length === 0 ? empty('No model is saved. Fill in “Save” when you start a clustering or topics job.') : table(
      ['Name', { name: '', right: true }],
      models.map(name => [name, h('span', null,
        predictLink(name), ' ',
        h('button', { onclick: attempt(errors, () => download(url(['models', name]), `${name}.json`)) }, 'Export'), ' ',
        dropButton(errors, name, () => call('DELETE', url(['models', name])).then(refresh)))])));
  }
  await refresh();
  return [heading('Models'), errors, card(null, list)];
}
