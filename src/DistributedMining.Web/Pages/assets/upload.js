// A form that sends a file to a route, with that route's parameters.
import { call, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { fields, labelled } from './form.js';
import { attempt, warnings } from './widgets.js';

const stemOf = name => name.replace(/\.(gz|zst)$/i, '').replace(/(?<=.)\.[^.]*$/, '');

/**
 * `target(name)` gives the route's parts, and `done(result)` what to say afterwards. With `asksName` the form has a field for the
 * name, which starts as the file's stem.
 */
export function uploadForm(spec, operation, { verb, asksName, main, target, done, signal }) {
  const schema = spec.parameters(operation);
  const file = h('input', { type: 'file', name: 'file', required: true });
  const name = h('input', { name: 'name', required: true, autocomplete: 'off' });
  const first = fields(schema, {}, spec, field => main.includes(field));
  const more = fields(schema, {}, spec, field => !main.includes(field) && field !== 'file_name' && field !== 'live');
  const progress = h('progress', { hidden: true, 'aria-label': 'Upload' }), outcome = stack();
  file.addEventListener('change', () => { name.value = stemOf(file.files[0]?.name ?? ''); });
  first.node.prepend(
    labelled('File', file, 'CSV, JSON, Parquet, Arrow, Excel, NumPy and others, also as `.gz` or `.zst`.'),
    asksName ? labelled('Name', name, 'What queries and jobs call it.') : '');

  const send = attempt(outcome, async () => {
    progress.hidden = false;
    try {
      const address = url(target(name.value), { ...first.read(), ...more.read(), file_name: file.files[0].name });
      const reply = await call('POST', address, { body: file.files[0], signal, onProgress: share => { progress.value = share; } });
      show(outcome, h('p.notice.done', { role: 'status' }, await done(reply.result)), warnings(reply.warnings));
    } finally {
      progress.hidden = true;
    }
  });
  return h('form.stack', { onsubmit: send },
    first.node,
    h('details', null, h('summary', null, 'Reading options, all guessed when left alone'), more.node),
    row(h('button.primary', null, verb)), progress, outcome);
}
