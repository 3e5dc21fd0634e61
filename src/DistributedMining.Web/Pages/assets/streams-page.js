// The streams with a form to create one, and one stream as it grows.
import { call, get, names, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { foldedFields } from './form.js';
import { counted } from './format.js';
import { predictLink } from './models-page.js';
import { reportCard } from './report.js';
import { resultCards } from './result.js';
import { openSpec } from './spec.js';
import { pagedRows, table } from './table.js';
import { uploadForm } from './upload.js';
import { attempt, card, dropButton, empty, heading, later, path, poll } from './widgets.js';

export async function streamsPage({ name, signal }) {
  const spec = await openSpec();
  if (name) {
    return streamPage(name, spec, signal);
  }
  const streams = await names('streams', signal), errors = stack(), body = spec.body('createStream');
  const schema = {
    properties: { name: { type: 'string', description: 'A name that no dataset, model or stream has.' }, ...body.properties },
    required: ['name', ...body.required],
  };
  const options = foldedFields(schema, {}, spec, field => ['name', 'k', 'columns'].includes(field), 'More options');
  const create = attempt(errors, async () => {
    const { name: chosen = '', ...rest } = options.read();
    await call('POST', url(['streams', chosen]), { body: rest });
    location.hash = path('streams', chosen);
  });
  return [
    heading('Streams', 'Clusters, means and changes that follow rows as they come.'),
    card(null, streams.length === 0 ? empty('The store has no stream yet.')
      : table(['Name'], streams.map(each => [h('a', { href: path('streams', each) }, each)]))),
    card('Create a stream', h('form.stack', { onsubmit: create }, options.node, errors, row(h('button.primary', null, 'Create')))),
  ];
}

function meansCard(mean) {
  const reach = 1.959964;
  const around = (values, errors, j) => typeof errors[j] === 'number' && errors[j] > 0
    ? [values[j] - reach * errors[j], values[j] + reach * errors[j]] : null;
  return card(`Means over the last ${counted(mean.window_rows, 'row')}, with 95% intervals`, table(
    ['Feature', mean.stratified ? 'Stratified by cluster' : 'Estimate', 'Plain mean'],
    mean.names.map((name, j) => [name, mean.mean[j], mean.plain_mean[j]]),
    mean.names.map((_, j) => [null, around(mean.mean, mean.standard_error, j), around(mean.plain_mean, mean.plain_standard_error, j)])));
}

function streamPage(name, spec, signal) {
  const state = stack(), pictures = stack(), errors = stack();
  let shownRows = -1;
  async function refresh() {
    const { estimate, ...now } = await get(url(['streams', name]), signal);
    if (now.row_count !== shownRows) {
      shownRows = now.row_count;
      show(state, resultCards(now), estimate && meansCard(estimate));
    }
  }
  // These are too heavy to follow every commit.
  const showPictures = () => show(pictures, reportCard(['streams', name], name, signal),
    card('Representative sample', later(() => pagedRows(['streams', name, 'sample'], {}, signal))));
  const feed = uploadForm(spec, 'feedStream', {
    verb: 'Feed',
    main: ['batch_id', 'where', 'rejects'],
    target: () => ['streams', name, 'feed'],
    async done({ result }, parameters) {
      if (!signal.aborted) {
        showPictures();
        await refresh();
      }
      if (result.rows_fed > 0) {
        return { message: `Fed ${counted(result.rows_fed, 'row')}.` };
      }
      const message = result.repeated
        ? `The file was skipped, as the batch '${parameters.batch_id}' was fed before. To feed a new file, give it a new batch id.`
        : 'Nothing was fed: the file has no rows, or none that pass “Where”.';
      return { message, skipped: true };
    },
  });
  const drop = dropButton(errors, name, async () => {
    await call('DELETE', url(['streams', name]));
    location.hash = path('streams');
  });
  showPictures();
  const redraw = h('button', { onclick: showPictures }, 'Refresh the report');
  return [
    heading(name, 'The figures follow the stream as it is fed.', redraw, predictLink(name), drop), errors, card('Feed a file', feed),
    poll(signal, 1500, refresh), state, pictures,
  ];
}
