// The list of jobs, and one job with its result, report and rows.
import { call, get, stringify, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { counted, duration, moment, words } from './format.js';
import { cancelButton, elapsed, isOver, jobTable, requestOf } from './job-table.js';
import { reportCard } from './report.js';
import { answerCards } from './query-answer.js';
import { resultCards } from './result.js';
import { openSpec } from './spec.js';
import { downloadButtons, pagedRows } from './table.js';
import { badge, card, dropButton, failure, heading, later, notices, path, poll, warnings } from './widgets.js';

const listed = 200;

export function jobsPage({ name, signal }) {
  if (name) {
    return jobPage(name, signal);
  }
  const jobs = jobTable('No job has been recorded in the last seven days.');
  const trouble = poll(signal, 1500, async () => jobs.update((await get(url(['jobs'], { limit: listed }), signal)).jobs));
  return [
    heading('Jobs', `The latest ${listed}. A job and its output are kept for seven days.`,
      h('a.button.primary', { href: path('new') }, 'New job')),
    trouble, card(null, jobs.node),
  ];
}

const editLink = (job, text, more) =>
  h('a.button', { href: `${path('new', job.kind)}?${new URLSearchParams({ like: job.id, ...more })}` }, text);

const isAppend = output => output?.mode === 'append' || output?.upsert != null;

/** Links to what the job keeps under a name. */
function savedNotes({ save, output }) {
  const note = (text, href, name) => h('p.notice.done', null, text, h('a', { href }, name), '.');
  return [
    save && note('The model is saved as ', path('models'), save),
    output?.as && note(isAppend(output) ? 'The rows were added to ' : 'The rows are saved as ', path('datasets', output.as), output.as),
  ];
}

async function outcome(job, signal) {
  const [reply, spec] = await Promise.all([call('GET', url(['jobs', job.id, 'result'], { charts: true }), { signal }), openSpec()]);
  const request = requestOf(job), errors = stack();
  const isWholeQuery = job.kind === 'query' && reply.result.rows.length === reply.result.row_count;
  const titleOf = table => table === 'output' && isAppend(request?.output)
    ? `All of ${request.output.as} after this job, with its earlier rows` : words(table);
  const drop = dropButton(errors, 'this job’s rows', () => call('DELETE', url(['jobs', job.id, 'rows'])).then(() => location.reload()));
  const canDrop = !isWholeQuery && request && !request.output?.as && reply.tables.some(table => table !== 'tree');
  const lacksRows = request && !reply.tables.includes('output') && spec.kinds.find(kind => kind.name === job.kind)?.hasRows;
  return [
    warnings(reply.warnings),
    notices(reply.notices),
    request && savedNotes(request),
    lacksRows && row(
      h('span.soft', null, request.output ? 'Its rows have been dropped.' : 'It kept no rows, as “Output” was off.'),
      editLink(job, 'Run again with rows', request.output ? {} : { rows: '' })),
    request?.for_report && reportCard(['jobs', job.id], job.kind, signal),
    isWholeQuery ? answerCards(reply, reply.tables.includes('output') && downloadButtons(errors, ['jobs', job.id, 'rows']))
      : [resultCards(reply.result),
        reply.tables.map(table => card(titleOf(table), later(() => pagedRows(['jobs', job.id, 'rows'], { table }, signal))))],
    card(null,
      h('p.soft', null,
        `Computed in ${duration(reply.run.compute_seconds)} on ${counted(reply.run.silos, 'silo')}, with seed ${reply.run.seed}.`),
      job.request && h(
        'details', null, h('summary', null, 'The request'), h('pre', null, `POST /v1/jobs/${job.kind}\n${stringify(job.request, 2)}`)),
      h('details', null, h('summary', null, 'The result as JSON'), h('pre', null, stringify(reply.result))),
      canDrop && row(h('span.soft', null, 'Its rows take space in the store for seven days.'), drop), errors),
  ];
}

function jobPage(id, signal) {
  const top = stack(), state = row(), errors = stack(), body = stack(), bar = h('progress', { 'aria-label': 'Progress' });
  const cancel = cancelButton(errors, id, () => {});
  const trouble = poll(signal, 200, async () => {
    const job = await get(url(['jobs', id], { wait: top.hasChildNodes() ? 0.3 : null }), signal);
    if (!top.hasChildNodes()) {
      const again = requestOf(job) && editLink(job, 'Edit and run again'), source = requestOf(job)?.source;
      const title = source ? `${job.kind} of ${source}` : job.kind;
      show(top, heading(title, `Job ${id}, submitted ${moment(job.submitted)}`, again, cancel), state, bar);
    }
    show(state, badge(job.state), h('span.soft', null, [job.stage, elapsed(job)].filter(Boolean).join(' · ')));
    bar.value = job.progress;
    bar.hidden = cancel.hidden = isOver(job);
    show(body, job.error && failure(job.error), job.state === 'done' && later(() => outcome(job, signal)));
    return !isOver(job);
  });
  return [top, trouble, errors, body];
}
