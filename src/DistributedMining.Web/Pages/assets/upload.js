// A form that sends a file to a route, with that route's parameters.
import { call, url } from './api.js';
import { h, row, stack } from './dom.js';
import { fields, labelled } from './form.js';
import { attempt, confirmReplace, notices, tell, warnings } from './widgets.js';

const stemOf = name => name.replace(/\.(gz|zst)$/i, '').replace(/(?<=.)\.[^.]*$/, '');

/**
 * `target(name)` gives the route's parts. `done(reply, parameters)` gives what to say afterwards, as `{message, skipped}`; `skipped` is
 * true if no row was taken. With `asksName` the form has a field for the name, which is the file's stem until the user types one.
 * `fixed` has parameters that the user does not choose.
 */
export function uploadForm(spec, operation, { verb, asksName, main, target, done, fixed = {} }) {
  const schema = spec.parameters(operation);
  const file = h('input', { type: 'file', name: 'file', required: true });
  const name = h('input', { name: 'name', required: true, autocomplete: 'off' });
  const first = fields(schema, {}, spec, field => main.includes(field));
  const more = fields(schema, {}, spec, field => !main.includes(field) && !['file_name', 'live', ...Object.keys(fixed)].includes(field));
  const progress = h('progress', { hidden: true, 'aria-label': 'Upload' }), outcome = stack();
  let isNameTyped = false;
  name.addEventListener('input', () => { isNameTyped = name.value !== ''; });
  file.addEventListener('change', () => {
    if (!isNameTyped) {
      name.value = stemOf(file.files[0]?.name ?? '');
    }
  });
  first.node.prepend(
    labelled('File', file, 'CSV, JSON, Parquet, Arrow, Excel, NumPy and others, also as `.gz` or `.zst`.'),
    asksName ? labelled('Name', name, 'What queries and jobs call it.') : '');

  const send = attempt(outcome, async () => {
    const body = file.files[0], parameters = { ...first.read(), ...more.read(), ...fixed, file_name: body.name };
    if (parameters.mode === 'replace' && !await confirmReplace([name.value])) {
      return;
    }
    progress.hidden = false;
    try {
      const address = url(target(name.value), parameters);
      const reply = await call('POST', address, { body, onProgress: share => { progress.value = share; } });
      // A file, batch id or reading option that stayed would apply to the next upload unnoticed.
      form.reset();
      isNameTyped = false;
      const { message, skipped } = await done(reply, parameters);
      tell(outcome, body.name,
        h(skipped ? 'p.notice.warning' : 'p.notice.done', { role: 'status' }, message), warnings(reply.warnings), notices(reply.notices));
    } finally {
      progress.hidden = true;
    }
  });
  const form = h('form.stack', { onsubmit: send },
    first.node,
    h('details', null, h('summary', null, 'Reading options, all guessed when left alone'), more.node),
    row(h('button.primary', null, verb)), progress, outcome);
  return form;
}
