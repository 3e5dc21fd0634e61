// A form for each kind of job that the API has.
import { call, get, names, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { openDraft } from './draft.js';
import { foldedFields } from './form.js';
import { words } from './format.js';
import { requestOf } from './job-table.js';
import { openSpec } from './spec.js';
import { attempt, card, confirmReplace, heading, path, prose, warnings } from './widgets.js';

// Every other option is behind a fold.
const mainFields = [
  'source', 'model', 'sql', 'to', 'k', 'rows', 'fraction', 'by', 'parts', 'threshold', 'text', 'columns', 'standardize', 'label', 'target',
  'queries', 'test_fraction', 'recall', 'linkage', 'bandwidth', 'strata', 'save', 'where', 'output', 'for_report',
];

/** The names whose model or dataset a job would replace. */
const replacedBy = body => [body.replace && body.save, body.output?.mode === 'replace' && body.output.as].filter(Boolean);

/** `2..8` in the field `k` stands for two of the request's. */
function withRangeOfK(body, schema) {
  const [, least, most] = /^(\d+)\s*\.\.\s*(\d+)$/.exec(body.k) ?? [];
  return least && schema.properties.max_k ? { ...body, k: Number(least), max_k: Number(most) } : body;
}

/** An earlier job's request if the address names one, and else the fields that it gives. */
async function startingValues(parameters, signal) {
  if (!parameters.has('like')) {
    return { values: { for_report: true, ...Object.fromEntries(parameters) }, tooLong: [] };
  }
  const job = await get(url(['jobs', parameters.get('like')]), signal);
  const tooLong = Object.keys(job.outline ?? {}).filter(field => job.outline[field] === null);
  return { values: { ...requestOf(job), ...parameters.has('rows') && { output: {} } }, tooLong };
}

export async function newJobPage({ name, parameters, signal }) {
  const draft = openDraft();
  const spec = await openSpec();
  const kind = spec.kinds.find(each => each.name === name);
  const source = parameters.get('source');
  const link = each => path('new', each.name) + (source ? `?${new URLSearchParams({ source })}` : '');
  if (!kind) {
    return [heading('New job', source ? `What should be done with ${source}?` : 'What should be done?'), h('div.cards', null,
      spec.kinds.map(
        each => h('a.card.stack', { href: link(each) }, h('h2', null, each.name), h('p.soft', null, prose(each.schema.description)))))];
  }

  const [datasets, models, streams] = await Promise.all(['datasets', 'models', 'streams'].map(what => names(what, signal)));
  const { values, tooLong } = await startingValues(parameters, signal);
  const columns = h('datalist', { id: 'columns' }), columnLine = h('p.soft'), errors = stack();
  const context = { ...spec, names: { dataset: datasets, model: [...models, ...streams] }, columnList: columns.id };
  const options = foldedFields(kind.schema, values, context, field => mainFields.includes(field), 'More options');
  const start = attempt(errors, async () => {
    const body = withRangeOfK(options.read(), kind.schema), replaced = replacedBy(body);
    if (replaced.length > 0 && !await confirmReplace(replaced)) {
      return;
    }
    const job = (await call('POST', url(['jobs', kind.name]), { body })).result;
    location.hash = path('jobs', job.id);
  });
  const form = h(
    'form.stack', { onsubmit: start }, columnLine, options.node, columns, errors, row(h('button.primary', null, `Start ${kind.name}`)));

  async function suggestColumns() {
    const dataset = form.elements.source?.value;
    const page = dataset && await get(url(['datasets', dataset, 'rows'], { limit: 0 }), signal).catch(() => null);
    const found = page ? page.columns.map(column => column.name) : [];
    show(columns, found.map(column => h('option', { value: column })));
    show(columnLine, found.length > 0 && `The columns of ${dataset}: ${found.slice(0, 60).join(', ')}${found.length > 60 ? ', …' : ''}`);
  }
  draft.follow([...form.querySelectorAll('input, select, textarea')]);
  form.elements.source?.addEventListener('change', suggestColumns);
  suggestColumns();
  return [
    heading(`New ${kind.name} job`, prose(kind.schema.description)),
    h('div.kinds', null, spec.kinds.map(each => h('a', { href: link(each), 'aria-current': each === kind && 'page' }, each.name))),
    warnings(tooLong.map(field => `“${words(field)}” was too long to be kept with the job. Fill it in again.`)),
    card(null, form),
  ];
}
